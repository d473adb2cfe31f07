/* The other process of the library's tests: library-peer NAME pool|poll|lazy|manager [DEVICE] */
#pragma once

#include <binderbox/binderbox.h>

#define PEER_DESCRIPTOR "test.IPeer"
#define PEER_EXTENSION_DESCRIPTOR "test.IExtension"

/* A lazy peer also publishes its extension, under this name. */
#define PEER_SECOND_NAME "second"

enum peer_method {
	PEER_ECHO = BB_FIRST_CALL, /* anything -> the same */
	PEER_WHO,                  /* -> pid, uid, work source, strict mode, context */
	PEER_WHO_CLEARED,          /* -> pid while the identity is cleared, and pid after */
	PEER_RELAY,                /* object, code, arguments -> what the object answers to them */
	PEER_KEEP,                 /* object or null, which replaces the one that is kept */
	PEER_MEET,                 /* n -> returns once n of these calls are running at once */
	PEER_COUNT,                /* n, which must be the number of such calls before */
	PEER_COUNTED,              /* n -> after n PEER_COUNT calls, how many were out of order */
	PEER_ZEROS,                /* size -> that many bytes */
	PEER_THROW,                /* throws service error 7, "no luck" */
	PEER_THREADS,              /* -> how many threads have run the start hook */
	PEER_REFERENCES,           /* -> the driver's count for the kept object */
	PEER_DIE,                  /* exits in the midst of the call */
	PEER_STOP,                 /* shuts down cleanly; the status is 0 if all hooks ran */
};
