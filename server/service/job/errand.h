/* One job's own steps: packing its files, and filing what comes back. jobs.c decides when each is taken. */
#ifndef SERVER_SERVICE_JOB_ERRAND_H
#define SERVER_SERVICE_JOB_ERRAND_H

#include "server/service/job/filing.h"
#include "server/service/job/process.h"

struct errand {
    struct job_order order;
    uint32_t base;      /* the version to start from; 0: none */
    unsigned upheavals; /* the state's, when the job was asked for */
    int files[JOB_FILES];
    struct filing filing;
};

/* Checks what can be checked at once, and notes the settings that the job is to run under. */
bool errand_begin(struct service *service, struct request *request, struct errand *errand);

/* Slow work, before and after the process has done its part. The second leaves the request's version. */
bool errand_pack(struct store *store, struct request *request, struct errand *errand);
bool errand_unpack(struct request *request, struct errand *errand);

void errand_close_files(struct errand *errand);

#endif
