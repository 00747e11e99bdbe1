#include "server/design/task.h"

#include "server/design/conditions.h"

#include <math.h>

struct design_request design_defaults(void)
{
    return (struct design_request){.u_min = -INFINITY, .u_max = INFINITY, .slew = INFINITY, .delay = NAN};
}

static size_t occurrences(const struct design_request *request, double complex value)
{
    size_t count = 0;
    for (size_t i = 0; i < request->count; i++)
        count += request->eigenvalues[i] == value;
    return count;
}

bool task_read_poles(const struct design_request *request, struct poles *poles, struct fault *fault)
{
    if (request->count < 1 || request->count > MAX_ORDER)
        return fail(fault, FAULT_BAD_REQUEST, "eigenvalues: give 1 to %d, one for each mode to be moved",
                    MAX_ORDER);
    poles->count = request->count;
    for (size_t i = 0; i < request->count; i++) {
        const double complex value = poles->values[i] = request->eigenvalues[i];
        if (!isfinite(cabs(value)))
            return fail(fault, FAULT_BAD_REQUEST, "eigenvalues: each must be a finite number");
        if (occurrences(request, value) != occurrences(request, conj(value)))
            return fail(
                fault, FAULT_BAD_REQUEST,
                "eigenvalues: complex ones come in conjugate pairs; give [%g, %g] once for each [%g, %g]",
                creal(value), -cimag(value), creal(value), cimag(value));
    }
    poles_sort(poles);
    return true;
}

static bool check_options(const struct model *model, const struct design_request *request,
                          struct fault *fault)
{
    if (!isfinite(request->amplitude) || request->amplitude < 0)
        return fail(fault, FAULT_BAD_REQUEST, "amplitude: give a positive deviation, or leave it out");
    if (request->degree > MAX_DESIGN_DEGREE)
        return fail(fault, FAULT_BAD_REQUEST, "degree: give at most %d, or leave it out", MAX_DESIGN_DEGREE);
    if (request->alpha_count && request->law == LAW_LINEAR)
        return fail(fault, FAULT_BAD_REQUEST, "alpha: the linear law has none; leave it out");
    for (size_t j = 0; request->box && j < model->order; j++)
        if (!isfinite(request->box[j]) || request->box[j] <= 0)
            return fail(fault, FAULT_BAD_REQUEST, "box: give a positive half-width for each coordinate");
    if (!model->has_input)
        return fail(
            fault, FAULT_INFEASIBLE,
            "the model is not controllable, because its data had no input; record the rig with a probe, "
            "and train on that");
    return true;
}

static bool find_alpha_degree(const struct task *task, unsigned *highest, struct fault *fault)
{
    *highest = 0;
    for (size_t t = 0; t < task->request->alpha_count; t++) {
        const struct alpha_term *term = &task->request->alpha[t];
        unsigned degree = 0;
        for (size_t j = 0; j < MAX_ORDER; j++) {
            if (term->powers[j] && j >= task->model->order)
                return fail(fault, FAULT_BAD_REQUEST, "alpha: term %zu has more powers than the model's %zu",
                            t + 1, task->model->order);
            degree += term->powers[j];
        }
        if (degree < 2 || !isfinite(term->coefficient))
            return fail(
                fault, FAULT_BAD_REQUEST,
                "alpha: term %zu needs a finite coefficient and a degree of 2 or more, or it would move "
                "the equilibrium or the eigenvalues",
                t + 1);
        *highest = degree > *highest ? degree : *highest;
    }
    return true;
}

static bool read_alpha(struct arena *arena, struct task *task, struct fault *fault)
{
    unsigned degree;
    if (!find_alpha_degree(task, &degree, fault))
        return false;
    const struct monomials *basis = monomials_graded(arena, task->model->order, NULL, degree);
    if (!basis)
        return fail(fault, FAULT_BAD_REQUEST, "alpha: degree %u is too high for %zu coordinates; lower it",
                    degree, task->model->order);
    task->alpha = polynomial_zeros(arena, basis, 1);
    for (size_t t = 0; t < task->request->alpha_count; t++) {
        const struct alpha_term *term = &task->request->alpha[t];
        task->alpha.coefficients.v[monomials_find(basis, term->powers)] += term->coefficient;
    }
    return true;
}

/* A stable plant may rest just outside its limits, as a heater of 0 to 100% does around an estimated -0.1. */
static bool read_limits(struct task *task, struct warnings *warnings, struct fault *fault)
{
    const struct design_request *request = task->request;
    const double rest = task->model->u_equilibrium;
    const double low = isnan(request->u_min) ? -INFINITY : request->u_min - rest;
    const double high = isnan(request->u_max) ? INFINITY : request->u_max - rest;
    if (conditions_unstable_modes(&task->open) && (low >= 0 || high <= 0))
        return fail(fault, FAULT_INFEASIBLE,
                    "validation failed: the plant is unstable, so the input needs room on both sides of "
                    "u_equilibrium = %g, which the limits %g and %g do not leave; widen them, or train about "
                    "another equilibrium",
                    rest, request->u_min, request->u_max);
    if (low > 0 || high < 0)
        warnings_add(warnings,
                     "u_equilibrium = %g lies outside the limits, so the equilibrium itself cannot be held; "
                     "give a setpoint that can",
                     rest);
    task->u_low = fmin(low, 0);
    task->u_high = fmax(high, 0);
    task->slew = request->slew > 0 ? request->slew : INFINITY;
    return true;
}

static bool read_timing(struct task *task, struct fault *fault)
{
    task->step = task->request->step > 0 ? task->request->step : task->model->step;
    task->delay = task->request->delay >= 0 ? task->request->delay : task->model->delay;
    if (task->delay > 0 && !model_has_way_back(task->model))
        return fail(
            fault, FAULT_INFEASIBLE,
            "delay: a model from edmd cannot predict across a delay; clear the setting, or train with "
            "the generator method");
    return true;
}

/* A complex mode is taken at the phase at which its largest reading peaks. */
static void find_profile(struct arena *arena, struct task *task)
{
    const struct model *model = task->model;
    task->profile = NEW(arena, double, model->sensors);
    for (size_t s = 0; s < model->sensors; s++)
        task->profile[s] = 1;
    if (!model_has_way_back(model))
        return;
    const struct matrix shapes = matrix_product(arena, model->way_back, task->open.spectrum.right);
    double complex peak = 0;
    for (size_t s = 0; s < model->sensors; s++) {
        const double complex entry = open_loop_row_entry(&task->open, matrix_row(shapes, s), 0);
        if (cabs(entry) > cabs(peak)) {
            peak = entry;
            task->peak = s;
        }
    }
    for (size_t s = 0; s < model->sensors && peak != 0; s++)
        task->profile[s] = creal(open_loop_row_entry(&task->open, matrix_row(shapes, s), 0) / peak);
}

bool task_prepare(struct arena *arena, const struct model *model, const struct design_request *request,
                  struct task *task, struct warnings *warnings, struct fault *fault)
{
    *task = (struct task){.model = model, .request = request};
    if (!check_options(model, request, fault) || !read_alpha(arena, task, fault) || !read_timing(task, fault))
        return false;
    if (!open_loop_find(arena, &model->field, &task->open))
        return fail(
            fault, FAULT_INFEASIBLE,
            "the model's modes cannot be told apart, since an eigenvalue repeats; train on more data");
    task->frame = frame_choose(arena, &model->field, &task->open);
    task->framed = frame_field(arena, &task->frame, &model->field);
    task->alpha = frame_polynomial(arena, &task->frame, task->alpha);
    find_profile(arena, task);
    return read_limits(task, warnings, fault);
}

void task_state(const struct task *task, double amplitude, double *w)
{
    double x[MAX_SENSORS];
    for (size_t s = 0; s < task->model->sensors; s++)
        x[s] = task->model->equilibrium[s] + amplitude * task->profile[s];
    model_lift(task->model, x, w);
}
