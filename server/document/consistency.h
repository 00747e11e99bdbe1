/* Whether the parts of a controller that was read agree with each other. */
#ifndef SERVER_DOCUMENT_CONSISTENCY_H
#define SERVER_DOCUMENT_CONSISTENCY_H

#include "server/document/codec.h"
#include "server/document/document.h"

/* Refuses through the codec, which is reading and stands at the document's top. */
void consistency_check(const struct codec *at, const struct controller *controller);

#endif
