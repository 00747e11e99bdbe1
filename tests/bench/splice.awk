# Prints the second file, with the table rows of each benchmark in the first file in place of its old ones.
# A row's first cell names its benchmark. The table of methods has fewer cells, and stays.
NR == FNR {
    if (/^\|/) {
        cells = NF
        rows[$2] = rows[$2] $0 "\n"
    }
    next
}
/^\|/ && NF == cells && $2 in rows {
    printf "%s", rows[$2]
    rows[$2] = ""
    next
}
{ print }
