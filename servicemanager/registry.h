/*
 * What is registered under each name: a service, and the callbacks that wait for it. The registry
 * holds their references, charges their quotas, and forgets them when they die. It decides nothing.
 */
#pragma once

#include <binderbox/object.h>

#include "servicemanager/identity.h"
#include "servicemanager/quota.h"
#include "util/list.h"

/* How many names of dead services Android 7 to 10 go on listing. */
#define REGISTRY_MAX_DEAD_NAMES 1024

struct service {
	struct bb_object *object; /* NULL if there is none */
	uint32_t stability;       /* the registrant's word, which lookups must get back as it was */
	int32_t priority;
	bool allow_isolated;
	bool is_manager; /* charged to nobody */
	uint32_t uid;
	pid_t host_pid, pid;
};

enum watch_kind {
	WATCH_REGISTRATION, /* IServiceCallback */
	WATCH_CLIENTS,      /* IClientCallback */
	WATCH_KIND_COUNT,
};

struct watcher {
	struct list link;
	struct entry *entry;
	struct bb_object *callback;
	struct caller caller;
	char context[];
};

/* Exists while it is listed or watched. */
struct entry {
	struct registry *registry;
	struct list listed_link, dead_link, lazy_link;
	struct list watchers[WATCH_KIND_COUNT];
	bool has_clients;    /* what the client callbacks were last told */
	bool client_pending; /* handed out since the clients were last counted */
	struct service service;
	char name[];
};

struct registry {
	bool keeps_dead_names;
	struct quotas quotas;
	struct table entries;
	struct list listed; /* newest first */
	struct list dead;   /* those of them without a service, oldest first */
	size_t dead_count;
	struct list lazy;      /* entries with both a service and a client callback */
	struct entry **sorted; /* a cache for registry_sorted() */
};

void registry_init(struct registry *registry, bool keeps_dead_names);
void registry_clear(struct registry *registry);

/* The entry of `name` if it has a service, else NULL. */
struct entry *registry_find(const struct registry *registry, const char *name);

/* The same if it is listed, alive or not. */
struct entry *registry_find_listed(const struct registry *registry, const char *name);

/* The listed entries in byte order, ending with NULL, until the next change; or NULL. */
struct entry *const *registry_sorted(struct registry *registry);

/*
 * These two take a reference of their own. They fail with -EDQUOT, -ENOMEM, or BB_DEAD_OBJECT, and
 * then change nothing. Adding replaces the service that had the name.
 */
int registry_add(struct registry *registry, const char *name, const struct service *service,
                 struct entry **result, struct error *error);
int registry_watch(struct registry *registry, const char *name, enum watch_kind kind,
                   struct bb_object *callback, const struct caller *caller, struct error *error);

/* Withdraws the service. The entry may be freed. */
void registry_remove(struct entry *entry);

/* Removes each registration callback that is `callback`, and says if there was any. */
bool registry_unwatch(struct registry *registry, const char *name, struct bb_object *callback);
