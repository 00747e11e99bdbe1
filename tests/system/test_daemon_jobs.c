/* Jobs, versions, and the commands that try them out. */
#include "tests/support/peers.h"
#include "tests/support/runner.h"
#include "tests/support/scratch.h"
#include "tests/support/trained.h"

#include <glob.h>
#include <math.h>
#include <sched.h>
#include <signal.h>
#include <string.h>
#include <sys/resource.h>

#define ASSIGN "{'cmd': 'assign', 'eigenvalues': [-2, -12]"
#define READINGS "[0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5]"

static const double X[] = {0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5};

/* A process that the last job ended may still be on its way out. */
static pid_t freeze_next_job(struct koopd *d)
{
    koopd_must(d, "{'cmd': 'status'}");
    pid_t pid;
    EVENTUALLY(kill(pid = peer_job_process(d), SIGSTOP) == 0 && peer_process_is_stopped(pid));
    return pid;
}

static double submit(struct koopd *d)
{
    return reply_number(koopd_must(d, ASSIGN ", 'wait': false}"), "job");
}

static const cJSON *outcome(struct koopd *d, double job)
{
    return koopd_ask(d, "{'cmd': 'job', 'job': %g, 'wait': true}", job);
}

START_TEST(a_poor_version_goes_live_only_when_it_is_told_to)
{
    struct koopd *d = trained_start();
    ck_assert_str_eq(reply_printed(koopd_must(d, ASSIGN "}"), "verdict.trust"), "'good'");
    const cJSON *exported = koopd_must(d, "{'cmd': 'export'}");
    json_set_number((cJSON *)reply_at(exported, "controller.model.evidence"), "held_out_error", 0.9);
    json_set_number((cJSON *)reply_at(exported, "controller.model.evidence"), "held_out_rms", 1);
    json_set_number((cJSON *)reply_at(exported, "controller.design.validation"), "stable_variants", 7);
    const cJSON *reply = koopd_must(d, "{'cmd': 'import', 'controller': %s}",
                                    (char *)scratch_keep(json_print(reply_at(exported, "controller"))));
    ck_assert_str_eq(reply_printed(reply, "verdict.trust"), "'poor'");
    ASSERT_CONTAINS(reply_printed(reply, "warnings"), "not activated");
    ck_assert_uint_eq(koopd_tick(d, 0, 0, X, 8).version, 2);
    koopd_must(d, "{'cmd': 'activate', 'version': 3}");
    ck_assert_uint_eq(koopd_tick(d, 0, 0, X, 8).version, 3);
}
END_TEST

START_TEST(versions_are_kept_switched_and_carried_over)
{
    struct koopd *d = trained_start();
    const double first = koopd_tick(d, 0, 0, X, 8).u[0];
    ck_assert_double_eq(reply_number(koopd_must(d, ASSIGN ", 'law': 'linear'}"), "version"), 2);
    ck_assert(koopd_tick(d, 0, 0, X, 8).version == 2 && koopd_tick(d, 0, 0, X, 8).u[0] != first);
    ck_assert_double_eq(reply_number(koopd_must(d, "{'cmd': 'eval', 'x': " READINGS ", 'version': 1}"), "u"),
                        first);
    ASSERT_CONTAINS(reply_printed(koopd_must(d, "{'cmd': 'describe'}"), "made"),
                    "'data':['runs'],'parent':1");
    koopd_refused(d, "conflict", "{'cmd': 'versions.remove', 'version': 2}");
    koopd_must(d, "{'cmd': 'activate', 'version': 1}");

    const cJSON *retrained =
        koopd_must(d, "{'cmd': 'train', 'data': ['runs'], 'version': 2, 'activate': false}");
    ck_assert(!json_bool_or(retrained, "active", true));
    ASSERT_CONTAINS(reply_printed(koopd_must(d, "{'cmd': 'versions'}"), "versions.2"),
                    "'law':'linear','eigenvalues':[-2,-12]");
    koopd_must(d, "{'cmd': 'versions.remove', 'version': 3}");
    ck_assert_str_eq(reply_printed(koopd_must(d, "{'cmd': 'train', 'data': 'runs'}"), "design"), "null");
    ASSERT_CONTAINS(koopd_refused(d, "conflict", "{'cmd': 'activate', 'version': 4}"), "only a model");
    const char *document =
        scratch_keep(json_print(reply_at(koopd_must(d, "{'cmd': 'export'}"), "controller")));
    koopd_kill(d);
    koopd_launch(d, NULL);
    ck_assert_double_eq(koopd_tick(d, 0, 0, X, 8).u[0], first);
    koopd_stop(d);

    d = koopd_start();
    koopd_refused(d, "bad_data", "{'cmd': 'import', 'controller': {}}");
    koopd_must(d, "{'cmd': 'configure', 'delay': 50}");
    koopd_refused(d, "infeasible", "{'cmd': 'import', 'controller': %s}", document);
    koopd_must(d, "{'cmd': 'configure', 'delay': null}");
    koopd_must(d, "{'cmd': 'import', 'controller': %s}", document);
    ck_assert_double_eq(reply_number(koopd_must(d, "{'cmd': 'eval', 'x': " READINGS "}"), "u"), first);
    ck_assert_str_eq(reply_text(koopd_must(d, "{'cmd': 'describe'}"), "made.source.cmd"), "train");
    koopd_stop(d);
}
END_TEST

START_TEST(no_switch_is_made_to_other_sensors_in_control)
{
    struct koopd *d = trained_start();
    struct sim_probing probing = sim_preset_find("paper")->probing;
    probing.runs = 20;
    struct sim_data *data = sim_data_probing(trained_rig("paper", 0.002), &probing);
    for (size_t i = 0; i < data->sensors; i++)
        data->z[i] += 0.01;
    trained_upload(d, "moved", data);
    koopd_refused(d, "bad_data", "{'cmd': 'train', 'data': ['runs', 'moved']}");
    koopd_refused(d, "bad_data", "{'cmd': 'score', 'data': 'moved'}");
    ASSERT_CONTAINS(
        reply_printed(koopd_must(d, "{'cmd': 'train', 'data': 'moved', 'version': 1}"), "warnings"),
        "other sensor positions");
    koopd_refused(d, "conflict", "{'cmd': 'activate', 'version': 2}");
    ck_assert_uint_eq(koopd_tick(d, 0, 0, X, 8).version, 1);
    koopd_must(d, "{'cmd': 'mode', 'mode': 'off'}");
    koopd_must(d, "{'cmd': 'activate', 'version': 2}");
    ck_assert_ptr_null(strstr(reply_printed(koopd_must(d, ASSIGN "}"), "warnings"), "equilibrium"));
    koopd_must(d, "{'cmd': 'configure', 'equilibrium': 1}");
    ASSERT_CONTAINS(reply_printed(koopd_must(d, ASSIGN "}"), "warnings"), "`train` again");
    koopd_stop(d);
}
END_TEST

START_TEST(a_model_predicts_and_is_scored)
{
    struct koopd *d = trained_start();
    struct sim_rig *rig = trained_rig("paper", 0);
    sim_rig_start(rig, 0.5, SIM_EVEN_PROFILE);
    sim_rig_advance(rig, 1, 0.3);
    const cJSON *reply =
        koopd_must(d, "{'cmd': 'predict', 't': [0, 0.3, 100], 'x0': " READINGS ", 'u': [1, 0]}");
    ck_assert_double_eq_tol(reply_number(reply, "x.1.0"), sim_rig_read(rig)[0], 0.02);
    ck_assert(cJSON_IsNull(reply_at(reply, "x.2")) && reply_at(reply, "warnings.0"));
    ck_assert_double_lt(reply_number(koopd_must(d, "{'cmd': 'score', 'data': 'runs'}"), "relative"), 0.2);
    ASSERT_CONTAINS(koopd_refused(d, "bad_request", "{'cmd': 'predict', 't': [0, 0], 'x0': " READINGS "}"),
                    "t[1]");
    reply = koopd_must(d, "{'cmd': 'eval', 'x': " READINGS "}");
    ck_assert(json_length(reply_at(reply, "Phi")) == 2 &&
              reply_number(reply, "closed_loop_eigenfunctionals.0") != 0);
    ASSERT_CONTAINS(koopd_refused(d, "bad_request", "{'cmd': 'eval', 'x': [1]}"), "8 readings");
    ASSERT_CONTAINS(koopd_refused(d, "bad_request", "{'cmd': 'train', 'data': 'runs', 'cutoff': 0.1}"),
                    "edmd");
    ASSERT_CONTAINS(koopd_refused(d, "bad_request", "{'cmd': 'train', 'data': 'runs', 'near': [1, 2]}"),
                    "near");
    koopd_stop(d);
}
END_TEST

static struct sim_data *with_dead_sensor(struct sim_data *data, size_t dead)
{
    for (size_t r = 0; r < data->run_count; r++)
        for (size_t k = 0; k < data->runs[r].samples; k++)
            ((double *)data->runs[r].x)[k * data->sensors + dead] = NAN;
    return data;
}

START_TEST(every_method_serves_without_a_dead_sensor)
{
    enum { SENSORS = 21, DEAD = 7 };
    struct sim_rig_spec spec = sim_preset_find("paper")->rig;
    spec.sensors = 0;
    spec.pde.points = SENSORS;
    struct koopd *d = koopd_start();
    trained_upload(d, "pairs",
                   with_dead_sensor(sim_data_pairs(scratch_keep(sim_rig_create(&spec)), 200, 0.1), DEAD));
    koopd_must(d, "{'cmd': 'configure', 'u_min': -20, 'u_max': 20, 'equilibrium': 0, 'u_equilibrium': 0}");
    double x[SENSORS];
    for (size_t s = 0; s < SENSORS; s++)
        x[s] = s == DEAD ? NAN : 0.1;
    const char *const methods[] = {"generator", "edmd"};
    for (size_t m = 0; m < 2; m++) {
        const cJSON *reply = koopd_must(
            d, "{'cmd': 'train', 'data': 'pairs', 'method': '%s', 'eigenvalues': [-1, -12]}", methods[m]);
        ck_assert_str_eq(reply_printed(reply, "model.dead_sensors"), "[8]");
        koopd_must(d, "{'cmd': 'mode', 'mode': 'control'}");
        koopd_stop(d);
        koopd_launch(d, NULL);
        const struct frame_answer answer = koopd_tick(d, 0, 0, x, SENSORS);
        ck_assert(answer.status == FRAME_OK && answer.version == m + 1 && answer.u[0] < 0);
    }
    koopd_stop(d);
}
END_TEST

START_TEST(a_job_that_hangs_or_dies_costs_only_itself)
{
    struct koopd *d = trained_start();
    const pid_t hung = freeze_next_job(d);
    const double first = submit(d), second = submit(d);
    for (int i = 2; i < LIMIT_JOBS; i++)
        submit(d);
    koopd_refused(d, "too_large", ASSIGN "}");
    ck_assert_str_eq(reply_text(koopd_must(d, "{'cmd': 'job', 'job': %g}", second), "state"), "queued");
    EVENTUALLY(koopd_tick(d, 0, 0, X, 8).status == FRAME_OK && getpriority(PRIO_PROCESS, (id_t)hung) == 19);
    for (int i = 2; i < LIMIT_JOBS; i++)
        koopd_must(d, "{'cmd': 'cancel', 'job': %g}", first + i);
    koopd_must(d, "{'cmd': 'cancel', 'job': %g}", first);
    ck_assert_str_eq(reply_text(outcome(d, first), "error.code"), "cancelled");
    ck_assert_double_eq(reply_number(outcome(d, second), "version"), 2);
    koopd_refused(d, "conflict", "{'cmd': 'cancel', 'job': %g}", second);
    EVENTUALLY(!peer_process_lives(hung));

    const pid_t doomed = freeze_next_job(d);
    const double third = submit(d);
    EVENTUALLY(koopd_tick(d, 0, 0, X, 8).version == 2 && getpriority(PRIO_PROCESS, (id_t)doomed) == 19);
    kill(doomed, SIGKILL);
    ASSERT_CONTAINS(reply_printed(outcome(d, third), "error"),
                    "'internal','message':'the job's process ended early (Killed)");
    const pid_t spare = freeze_next_job(d);
    kill(spare, SIGKILL);
    EVENTUALLY(!peer_process_lives(spare));
    ck_assert_double_eq(reply_number(koopd_must(d, ASSIGN "}"), "version"), 3);
    koopd_stop(d);
}
END_TEST

START_TEST(a_job_does_not_switch_after_a_change_and_runs_once)
{
    struct koopd *d = trained_start();
    void *news = peer_subscribe(d, "job"), *peer = peer_connect(d);
    const pid_t pid = freeze_next_job(d);
    peer_send(peer, ASSIGN ", 'once': 'a'}");
    peer_send(peer, ASSIGN ", 'once': 'a'}");
    peer_send(peer, "{'cmd': 'configure', 'u_max': 19}");
    ck_assert_double_eq(reply_number(peer_receive(peer), "u_max"), 19);
    koopd_refused(d, "conflict", ASSIGN ", 'law': 'linear', 'once': 'a'}");
    kill(pid, SIGCONT);
    const cJSON *reply = peer_receive(peer);
    ASSERT_CONTAINS(reply_printed(reply, "warnings"), "version 2 is stored, but not activated");
    ck_assert(cJSON_Compare(reply, peer_receive(peer), true));
    ck_assert_uint_eq(json_length(reply_at(koopd_must(d, "{'cmd': 'versions'}"), "versions")), 2);
    ck_assert_uint_eq(koopd_tick(d, 0, 0, X, 8).version, 1);

    const cJSON *message = peer_receive(news);
    for (double progress = 0; strcmp(reply_text(message, "state"), "done") != 0;
         message = peer_receive(news)) {
        ck_assert_double_ge(reply_number(message, "progress"), progress);
        progress = reply_number(message, "progress");
    }
    ck_assert_double_eq(reply_number(message, "progress"), 1);
    koopd_stop(d);
}
END_TEST

START_TEST(a_version_goes_live_only_under_the_conditions_of_its_validation)
{
    static const char *const changes[][2] = {{"'delay': 0.01", "delay"},
                                             {"'slew': 1e6", "limits"},
                                             {"'u_min': -19", "limits"},
                                             {"'x_max': 50", NULL},
                                             {NULL, "ticks"}};
    struct koopd *d = trained_start();
    for (size_t i = 0; i < sizeof changes / sizeof *changes; i++) {
        const pid_t pid = freeze_next_job(d);
        const double job = submit(d);
        if (changes[i][0])
            koopd_must(d, scratch_text("{'cmd': 'configure', %s}", changes[i][0]), 0);
        for (uint64_t k = 0; !changes[i][0] && k < 10; k++)
            koopd_tick(d, k, (double)k, X, 8);
        kill(pid, SIGCONT);
        const cJSON *reply = outcome(d, job);
        ck_assert(cJSON_IsTrue(json_get(reply, "active")) == !changes[i][1]);
        if (changes[i][1])
            ASSERT_CONTAINS(reply_printed(reply, "warnings"), changes[i][1]);
    }
    koopd_stop(d);
}
END_TEST

START_TEST(a_job_ends_with_its_daemon_and_at_its_caps)
{
    struct koopd *d = trained_start();
    for (int killed = 0; killed < 2; killed++) {
        const pid_t pid = freeze_next_job(d);
        const double job = submit(d);
        (killed ? koopd_kill : koopd_stop)(d);
        EVENTUALLY(!peer_process_lives(pid));
        koopd_launch(d, killed ? WORDS("--job-seconds", "1") : NULL);
        ASSERT_CONTAINS(reply_text(outcome(d, job), "error.message"), "daemon stopped");
    }
    freeze_next_job(d);
    ASSERT_CONTAINS(koopd_refused(d, "too_large", ASSIGN "}"), "--job-s");
    koopd_stop(d);
    koopd_launch(d, WORDS("--job-megabytes", "1"));
    freeze_next_job(d);
    ASSERT_CONTAINS(koopd_refused(d, "too_large", ASSIGN "}"), "--job-megabytes");
    koopd_stop(d);
}
END_TEST

START_TEST(a_job_that_other_programs_starve_starts_again)
{
    struct koopd *d = trained_start();
    const pid_t pid = freeze_next_job(d);
    struct subprocess *hog = START("sh", "-c", "echo spinning; while :; do :; done");
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET(sched_getcpu(), &one);
    ck_assert(sched_setaffinity(pid, sizeof one, &one) == 0 &&
              sched_setaffinity(hog->pid, sizeof one, &one) == 0);
    program_await(hog, "spinning");
    const double job =
        reply_number(koopd_must(d, "{'cmd': 'train', 'data': 'runs', 'version': 1, 'wait': false}"), "job");
    EVENTUALLY(koopd_tick(d, 0, 0, X, 8).status == FRAME_OK && getpriority(PRIO_PROCESS, (id_t)pid) == 19);
    kill(pid, SIGCONT);
    program_await(d->program, "starts again");
    program_stop(hog, SIGKILL);
    ck_assert_double_eq(reply_number(outcome(d, job), "version"), 2);
    koopd_stop(d);
}
END_TEST

static size_t count_open_files(pid_t pid)
{
    glob_t found;
    ck_assert_int_eq(glob(scratch_text("/proc/%d/fd/*", pid), 0, NULL, &found), 0);
    const size_t count = found.gl_pathc;
    globfree(&found);
    return count;
}

START_TEST(a_job_leaves_nothing_behind_for_the_next)
{
    struct koopd *d = trained_start();
    const pid_t pid = peer_job_process(d);
    const size_t files = count_open_files(pid);
    const char *first = reply_printed(koopd_must(d, ASSIGN "}"), "design");
    koopd_must(d, "{'cmd': 'assign', 'eigenvalues': [-3, -14], 'law': 'linear'}");
    koopd_refused(d, "infeasible", "{'cmd': 'assign', 'eigenvalues': [-2000, -12000]}");
    ck_assert(strcmp(reply_printed(koopd_must(d, ASSIGN "}"), "design"), first) == 0);
    ck_assert_uint_eq(count_open_files(peer_job_process(d)), files);
    koopd_stop(d);
}
END_TEST

START_TEST(a_process_is_kept_unless_it_holds_much_memory)
{
    struct koopd *d = trained_start();
    koopd_stop(d);
    koopd_launch(d, NULL);
    const pid_t small = peer_job_process(d);
    koopd_must(d, ASSIGN "}");
    ck_assert_int_eq(freeze_next_job(d), small);
    koopd_stop(d);

    koopd_launch(d, WORDS("--job-megabytes", "99"));
    const pid_t large = peer_job_process(d);
    koopd_must(d, ASSIGN "}");
    EVENTUALLY(!peer_process_lives(large));
    koopd_stop(d);
}
END_TEST

TESTS(a_poor_version_goes_live_only_when_it_is_told_to,
      a_version_goes_live_only_under_the_conditions_of_its_validation,
      every_method_serves_without_a_dead_sensor, a_job_leaves_nothing_behind_for_the_next,
      a_process_is_kept_unless_it_holds_much_memory, a_job_that_other_programs_starve_starts_again,
      versions_are_kept_switched_and_carried_over, no_switch_is_made_to_other_sensors_in_control,
      a_model_predicts_and_is_scored, a_job_that_hangs_or_dies_costs_only_itself,
      a_job_does_not_switch_after_a_change_and_runs_once, a_job_ends_with_its_daemon_and_at_its_caps)
