#include "server/service/job/child.h"

#include "server/service/base/clock.h"
#include "server/service/base/memfile.h"
#include "server/service/base/slice.h"
#include "server/service/data/gather.h"
#include "server/service/job/process.h"
#include "server/service/job/synthesis.h"
#include "server/service/request/request.h"
#include "server/service/state/version.h"

#include <malloc.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>

/* What a usual job needs of scratch memory. */
enum { READY_BYTES = 4 << 20 };

struct job_run {
    int files[JOB_FILES];
    struct mapping order, data;
    cJSON *made;
    struct version *base;
    struct job_result result;
    char *document;
    struct job_progress told;
};

/* Until it is needed this process has time to spare, and afterwards none. So it loads the BLAS kernels now,
 * touches some pages, and has malloc keep those that scratch arrays free. If memory runs short, the kernel is
 * to kill it first. */
static void get_ready(void)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    prctl(PR_SET_NAME, "koopd-job");
    FILE *score = fopen("/proc/self/oom_score_adj", "we");
    if (score) {
        fputs("1000", score);
        fclose(score);
    }
    mallopt(M_MMAP_THRESHOLD, 16 << 20);
    mallopt(M_TRIM_THRESHOLD, 64 << 20);
    struct arena arena = {0};
    const struct matrix square = matrix_identity(&arena, 128);
    matrix_product(&arena, square, square);
    memset(NEW(&arena, char, READY_BYTES), 1, READY_BYTES);
    arena_release(&arena);
}

static bool receive_files(int files[JOB_FILES])
{
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(JOB_FILES * sizeof(int))];
    struct msghdr message = {.msg_iov = &(struct iovec){&(char){0}, 1},
                             .msg_iovlen = 1,
                             .msg_control = control,
                             .msg_controllen = sizeof control};
    const struct cmsghdr *header = recvmsg(JOB_SOCKET, &message, 0) == 1 ? CMSG_FIRSTHDR(&message) : NULL;
    if (!header || header->cmsg_type != SCM_RIGHTS || header->cmsg_len > CMSG_LEN(JOB_FILES * sizeof(int)))
        return false;
    files[JOB_DATA] = -1;
    memcpy(files, CMSG_DATA(header), header->cmsg_len - CMSG_LEN(0));
    return true;
}

/* A daemon that died before this process asked to die with it shows here. */
static void tell(const struct job_progress *progress)
{
    if (send(JOB_SOCKET, progress, sizeof *progress, MSG_NOSIGNAL) < 0)
        _exit(EXIT_FAILURE);
}

static void tell_progress(void *listener, const char *stage, double share)
{
    struct job_progress *told = listener;
    if (strncmp(told->stage, stage, STAGE_SIZE - 1) == 0 && !(share >= told->share + 0.02))
        return;
    snprintf(told->stage, sizeof told->stage, "%s", stage);
    told->share = fmin(1, fmax(told->share, share));
    tell(told);
}

static bool read_order(struct job_run *run, struct fault *fault)
{
    if (!memfile_map(run->files[JOB_ORDER], &run->order, fault) ||
        (run->files[JOB_DATA] >= 0 && !memfile_map(run->files[JOB_DATA], &run->data, fault)))
        return false;
    const struct job_order *order = run->order.bytes;
    const char *texts = (const char *)(order + 1);
    run->made = json_parse(texts, order->made_length, NULL);
    if (!run->made)
        return fail(fault, FAULT_INTERNAL, "the job cannot read its order");
    run->base =
        order->base_length ? version_from_text(texts + order->made_length, order->base_length, fault) : NULL;
    return run->base || !order->base_length;
}

static bool write_document(struct job_run *run, const struct controller *controller, double seconds,
                           struct fault *fault)
{
    json_set_number(run->made, "seconds", round(1e6 * seconds) / 1e6);
    json_set(run->made, "warnings", warnings_to_json(&run->result.warnings));
    cJSON *document = document_write(controller, run->made);
    run->document = json_print(document);
    cJSON_Delete(document);
    return run->document || fail(fault, FAULT_TOO_LARGE, "out of memory for the controller's document");
}

static bool run_job(struct arena *arena, void *context, struct fault *fault)
{
    struct job_run *run = context;
    const double began = clock_steady();
    tell_progress(&run->told, "starting", 0);
    if (!read_order(run, fault))
        return false;
    const struct job_order *order = run->order.bytes;
    const struct dataset data = run->data.bytes ? gather_view(arena, run->data.bytes) : (struct dataset){0};
    const struct synthesis synthesis = {.request = json_get(run->made, "request"),
                                        .settings = &order->conditions.settings,
                                        .step = order->conditions.step,
                                        .data = run->data.bytes ? &data : NULL,
                                        .base = run->base ? &run->base->controller : NULL,
                                        .progress = {tell_progress, &run->told}};
    struct controller controller;
    struct job_result *result = &run->result;
    if (order->sets.count ? !retraining_run(arena, &synthesis, &order->sets, &controller, &result->retraining,
                                            &result->warnings, fault)
                          : !synthesis_run(arena, &synthesis, &controller, &result->warnings, fault))
        return false;
    return (order->sets.count && result->retraining.outcome != RETRAINING_IMPROVED) ||
           write_document(run, &controller, clock_steady() - began, fault);
}

static void let_go(struct job_run *run)
{
    free(run->document);
    version_destroy(run->base);
    cJSON_Delete(run->made);
    memfile_unmap(&run->order);
    memfile_unmap(&run->data);
    for (size_t i = 0; i < JOB_FILES; i++)
        memfile_close(&run->files[i]);
}

/* False if there is no job, or no way to leave its result. */
static bool do_next_job(void)
{
    struct job_run run = {0};
    if (!receive_files(run.files))
        return false;
    slice_ask_for(SLICE_LONG); /* not at the start, when the daemon is still setting the policy */
    struct arena arena = {0};
    struct fault fault;
    const int file = run.files[JOB_RESULT];
    if (arena_guard(&arena, run_job, &run, &run.result.fault) &&
        (!run.document ||
         memfile_write(file, sizeof run.result, run.document, strlen(run.document), &run.result.fault)))
        run.result.fault.code = FAULT_NONE;
    const bool written = memfile_write(file, 0, &run.result, sizeof run.result, &fault);
    arena_release(&arena);
    let_go(&run);
    return written;
}

int job_process_main(void)
{
    get_ready();
    while (do_next_job())
        tell(&(struct job_progress){.done = true});
    return EXIT_FAILURE;
}
