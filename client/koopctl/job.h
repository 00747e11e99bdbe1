/* Following the daemon's jobs. */
#ifndef CLIENT_KOOPCTL_JOB_H
#define CLIENT_KOOPCTL_JOB_H

#include "client/koopctl/phrase.h"
#include "client/koopctl/session.h"

/* Starts `train` or `assign`, shows its progress, and returns its last reply as session_try() would. An
 * interrupt cancels the job. */
cJSON *job_run(struct session *session, cJSON *request);

/* Follows a job that someone else started, and leaves it alone on an interrupt. */
cJSON *job_follow(struct session *session, double number);

bool job_is_unfinished(const cJSON *reply);

/* "4 (train): fitting, 30%, for 2 s" */
struct phrase job_progress(const cJSON *job);

#endif
