/* Those who use the instance. It ends with the last of them. */
#pragma once

#include "containerd-hook/keeper/keeper.h"

/* The requests of the same names. They take the descriptors that they keep. */
int members_reserve(struct message *request, struct error *error);
int members_join(struct message *request, struct error *error);
void members_leave(const struct message *request);

/* Forgets those whose process has ended, even if the loop has not got to them yet. */
void members_prune(void);

bool members_exist(void);

/* The `reserve` request of the member in which services are started, or NULL. */
json_t *members_choose_host(void);

/* A new array for the state record. */
json_t *members_describe(void);
