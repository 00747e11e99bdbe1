# Turns a Markdown page into a shell script that runs or checks its fenced blocks, by their opening lines:
#
#     sh              run                      python          run
#     sh fails        run; it must fail        python norun    compiled
#     sh norun        parsed                   c               compiled
#     json            parsed                   c norun         an excerpt, left alone
#     ANY file=NAME   saved as NAME            text, ini, ...  left alone
#
# Each block goes to a file in `folder`, with the ports 7610 to 7619 moved to those that start with `ports`.
# The shell commands, and the `make` commands in the prose, also go to folder/commands for check-words.

BEGIN {
    action["sh"] = "."
    action["sh fails"] = "docs_must_fail"
    action["sh norun"] = "sh -n"
    action["python"] = "python3"
    action["python norun"] = "docs_compile_python"
    action["c"] = "docs_compile_c"
    action["json"] = "docs_parse_json"
    split("c norun,text,ini,csv,mermaid,math", names, ",")
    for (i in names)
        action[names[i]] = ":"
    commands = folder "/commands"
    printf "" >commands
}

function refuse(why) {
    print FILENAME ":" start ": " why >"/dev/stderr"
    refused = 1
    exit 1
}

function move_ports(line,    moved) {
    while (match(line, /[ :=]761[0-9]([^0-9.]|$)/)) {
        moved = moved substr(line, 1, RSTART) ports
        line = substr(line, RSTART + 4)
    }
    return moved line
}

function open_block() {
    start = NR
    indent = index($0, "`") - 1
    kind = substr($0, indent + 4)
    block = folder "/" NR
    printf "" >block
    if (kind !~ / file=[-_.A-Za-z0-9]+$/ && !(kind in action))
        refuse("tests/docs/blocks.awk knows no block of the kind \"" kind "\"")
}

function close_block() {
    close(block)
    if (action[kind] != ":")
        print "docs_begin '" FILENAME ":" start "'"
    if (match(kind, / file=/))
        print "cp '" block "' '" substr(kind, RSTART + RLENGTH) "'"
    else
        print action[kind] " '" block "'"
    start = 0
}

/^ *```/ {
    if (start)
        close_block()
    else
        open_block()
    next
}

start {
    line = move_ports(substr($0, indent + 1))
    if (kind ~ /^sh/)
        print line >commands
    print line >block
    if (kind == "sh" && line ~ /[^&]&( +#.*)?$/)
        print "docs_background=\"$docs_background $!\"" >block
    next
}

{
    for (line = $0; match(line, /`make [^`]*`/); line = substr(line, RSTART + RLENGTH))
        print substr(line, RSTART + 1, RLENGTH - 2) >commands
}

END {
    if (start && !refused)
        refuse("this block is never closed")
}
