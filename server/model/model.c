#include "server/model/model.h"

#include "server/math/eigenvalues.h"

#include <math.h>

void model_readings(const struct model *model, const double *w, double *x)
{
    matrix_apply(model->output, w, x);
    for (size_t i = 0; i < model->sensors; i++)
        x[i] += model->equilibrium[i];
}

void model_channels(const struct model *model, const double *u, const double *d, double *v)
{
    for (size_t j = 0; j < model->inputs; j++)
        v[j] = u ? actuator_effect(&model->actuator[j], u[j] - model->u_equilibrium[j]) : 0;
    for (size_t j = 0; j < model->disturbances; j++)
        v[model->inputs + j] = d ? d[j] - model->d_equilibrium[j] : 0;
}

double model_rival_variance(const struct model *model, size_t rank, bool outward)
{
    const double complex own = model->eigenpairs[rank].value;
    double squares = 0, count = 1;
    for (const struct model *rival = model->rivals; rival < model->rivals + model->rival_count; rival++) {
        if (rank >= rival->order)
            continue;
        double complex theirs[MAX_ORDER];
        for (size_t i = 0; i < rival->order; i++)
            theirs[i] = rival->eigenpairs[i].value;
        if (!outward || creal(theirs[rank]) * creal(own) > pow(creal(own), 2))
            squares += pow(eigenvalues_shift(own, theirs, rival->order, rank), 2);
        count++;
    }
    return squares / count;
}

void model_infer_reading_range(struct model *model)
{
    const bool mapped = model_has_output_map(model) && model->visited.rows;
    model->reading_high = mapped ? 0 : model->amplitude;
    model->reading_low = -model->reading_high;
    for (size_t k = 0; k < model->visited.rows; k++) {
        for (size_t i = 0; i < model->output.rows; i++) {
            const double x =
                vector_dot(matrix_row(model->output, i), matrix_row(model->visited, k), model->order);
            model->reading_low = fmin(model->reading_low, x);
            model->reading_high = fmax(model->reading_high, x);
        }
    }
}
