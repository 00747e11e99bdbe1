/* The members of a stored controller. Each function reads or writes, as its codec does. When writing, it is
 * given a shallow copy, and changes nothing that the copy points to.
 */
#ifndef SERVER_DOCUMENT_SCHEMA_H
#define SERVER_DOCUMENT_SCHEMA_H

#include "server/design/design.h"
#include "server/document/codec.h"

/* By the enums' values. Documents and reports use the same words. */
extern const char *const schema_methods[2], *const schema_laws[2], *const schema_bilinearizations[2];

void schema_model(const struct codec *at, struct model *model);
void schema_design(const struct codec *at, const struct model *model, struct design *design);

#endif
