#include "server/document/document.h"
#include "server/document/sheet.h"

static const char *const response_columns[RESPONSE_COLUMNS] = {
    [RESPONSE_T] = "t", [RESPONSE_U] = "u", [RESPONSE_DEVIATION] = "deviation", [RESPONSE_LINEAR] = "linear"};

static void put_columns(struct sheet sheet, struct matrix table, const char *const *names, size_t count)
{
    for (size_t column = 0; column < count; column++) {
        const struct sheet list = sheet_list(sheet, names[column]);
        for (size_t row = 0; row < table.rows; row++)
            sheet_number(list, NULL, AT(table, row, column));
    }
}

static void put_law(struct sheet report, const struct design *design, struct matrix feedback)
{
    const struct law *law = &design->law;
    sheet_put(report, "law", cJSON_CreateString(LAW_WORDS[law->kind]));
    sheet_put(report, "eigenvalues", document_eigenvalues(design->eigenvalues, law->modes));
    sheet_put(report, "unmoved_eigenvalues",
              document_eigenvalues(design->eigenvalues + law->modes, law->order - law->modes));
    sheet_numbers(report, "gain", law->gain, law->modes);
    sheet_matrix(report, "K", feedback);
    sheet_number(report, "amplitude", design->amplitude);
    const struct sheet region = sheet_object(report, "region");
    sheet_matrix(region, "coordinates", law->to_box);
    sheet_numbers(region, "low", law->low, law->order);
    sheet_numbers(region, "high", law->high, law->order);
}

static void put_residuals(struct sheet report, const struct design *design)
{
    sheet_number(report, "degree", design->degree);
    sheet_number(report, "residual", design->residual);
    sheet_number(report, "series_residual", design->series_residual);
    sheet_number(report, "linear_residual", design->linear_residual);
    sheet_number(report, "lipschitz", design->lipschitz);
    sheet_number(report, "theorem_margin", design->theorem_margin);
}

static void put_margins(struct sheet sheet, const struct margins *margins)
{
    sheet_numbers(sheet, "gain", (const double[]){margins->gain_low, margins->gain_high}, 2);
    sheet_number(sheet, "phase", margins->phase);
    sheet_number(sheet, "delay", margins->delay);
    sheet_number(sheet, "crossover", margins->crossover);
    put_columns(sheet_object(sheet, "loop"), margins->loop, (const char *const[]){"omega", "re", "im"}, 3);
}

static void put_validation(struct sheet sheet, const struct validation *validation)
{
    sheet_number(sheet, "above", validation->above);
    sheet_number(sheet, "below", validation->below);
    sheet_number(sheet, "robust_above", validation->robust_above);
    sheet_number(sheet, "robust_below", validation->robust_below);
    sheet_number(sheet, "tried", validation->tried);
    sheet_number(sheet, "data_share", validation->data_share);
    sheet_number(sheet, "runs", validation->runs);
    sheet_number(sheet, "variants", validation->variants);
    sheet_number(sheet, "stable_variants", validation->stable_variants);
    sheet_number(sheet, "u_min", validation->u_min);
    sheet_number(sheet, "u_max", validation->u_max);
    sheet_number(sheet, "slew", validation->slew);
    sheet_number(sheet, "delay", validation->delay);
    sheet_number(sheet, "step", validation->step);
}

cJSON *document_design_report(struct arena *arena, const struct controller *controller)
{
    const struct design *design = controller->design;
    if (!design)
        return cJSON_CreateNull();
    const struct arena_mark mark = arena_mark(arena);
    const struct matrix feedback = law_feedback(arena, &design->law);

    const struct sheet report = {cJSON_CreateObject(), &(bool){false}};
    put_law(report, design, feedback);
    put_residuals(report, design);
    put_margins(sheet_object(report, "margins"), &design->margins);
    put_validation(sheet_object(report, "validation"), &design->validation);
    put_columns(sheet_object(report, "response"), design->response, response_columns, RESPONSE_COLUMNS);
    arena_rewind(arena, mark);
    return sheet_finish(report);
}
