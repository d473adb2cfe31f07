#include "binderfs/core/notice.h"

#include "binderfs/core/node.h"
#include "binderfs/core/process.h"
#include "binderfs/core/thread.h"

static int compare_notices(const struct notice *a, const struct notice *b)
{
	return COMPARE(a->about_freezing, b->about_freezing) ?: COMPARE(a->cookie, b->cookie) ?: COMPARE(a->sent_as, b->sent_as);
}

TREE_FUNCTIONS(notice_tree, notice, in_unacknowledged, compare_notices)

/* Whether it has a message that is queued, or read and not yet acknowledged. */
static bool is_under_way(const struct notice *notice)
{
	return work_queued(&notice->work) || notice->sent_as;
}

static struct notice *notice_new(struct process *holder, binder_uintptr_t cookie)
{
	struct notice *notice = account_new(holder->account, RESOURCE_NOTICES, sizeof(*notice));

	if (!notice)
		return NULL;
	work_init(&notice->work, WORK_NOTICE);
	notice->holder = holder;
	notice->cookie = cookie;
	return notice;
}

void notice_free(struct notice *notice)
{
	if (!notice)
		return;
	if (notice->sent_as)
		RB_REMOVE(notice_tree, &notice->holder->unacknowledged, notice);
	list_remove(&notice->work.link);
	account_delete(notice->holder->account, RESOURCE_NOTICES, notice);
}

void notice_discard(struct notice *notice)
{
	if (notice->cleared)
		notice_free(notice);
}

static struct notice *acknowledge(struct process *holder, binder_uintptr_t cookie,
                                  bool about_freezing)
{
	struct notice key = { .cookie = cookie, .about_freezing = about_freezing };
	struct notice *oldest = RB_NFIND(notice_tree, &holder->unacknowledged, &key);

	if (!oldest || oldest->cookie != cookie || oldest->about_freezing != about_freezing)
		return NULL;
	RB_REMOVE(notice_tree, &holder->unacknowledged, oldest);
	oldest->sent_as = 0;
	return oldest;
}

void notice_free_unacknowledged(struct process *holder)
{
	while (!RB_EMPTY(&holder->unacknowledged))
		notice_free(RB_ROOT(&holder->unacknowledged));
}

void notice_death(struct ref *ref)
{
	if (!ref->death)
		return;
	ref->death->death_untold = true;
	process_queue(ref->holder, &ref->death->work);
}

void notice_request_death(struct thread *thread, const struct binder_handle_cookie *target)
{
	struct ref *ref = ref_find(thread->process, target->handle, false);

	if (!ref || ref->death)
		return;
	ref->death = notice_new(thread->process, target->cookie);
	if (!ref->death)
		thread_fail(thread, &thread->command_error, BR_ERROR);
	else if (!ref->node->owner)
		notice_death(ref);
}

static void confirm_death_cleared(struct notice *notice, struct thread *thread)
{
	if (thread_is_looper(thread))
		thread_queue(thread, &notice->work);
	else
		process_queue(thread->process, &notice->work);
}

void notice_clear_death(struct thread *thread, const struct binder_handle_cookie *target)
{
	struct ref *ref = ref_find(thread->process, target->handle, false);
	struct notice *notice;

	if (!ref || !ref->death || ref->death->cookie != target->cookie)
		return;
	notice = take_ptr(ref->death);
	notice->cleared = true;
	if (!is_under_way(notice))
		confirm_death_cleared(notice, thread);
}

void notice_death_done(struct thread *thread, binder_uintptr_t cookie)
{
	struct notice *notice = acknowledge(thread->process, cookie, false);

	if (notice && notice->cleared)
		confirm_death_cleared(notice, thread);
}

/* A message that is still on the queue needs no second one: it says what is true when read. */
static void send_freeze_news(struct notice *notice, bool changed)
{
	if (!is_under_way(notice))
		process_queue(notice->holder, &notice->work);
	else if (notice->sent_as && changed)
		notice->again = true;
}

void notice_freezing(struct ref *ref, bool frozen)
{
	if (!ref->freeze)
		return;
	send_freeze_news(ref->freeze, ref->freeze->frozen != frozen);
	ref->freeze->frozen = frozen;
}

int notice_request_freeze(struct process *holder, const struct binder_handle_cookie *target)
{
	struct ref *ref = ref_find(holder, target->handle, false);

	if (!ref || ref->freeze)
		return -EINVAL;
	ref->freeze = notice_new(holder, target->cookie);
	if (!ref->freeze)
		return -ENOMEM;
	ref->freeze->about_freezing = true;
	if (ref->node->owner)
		notice_freezing(ref, ref->node->owner->frozen);
	return 0;
}

int notice_clear_freeze(struct process *holder, const struct binder_handle_cookie *target)
{
	struct ref *ref = ref_find(holder, target->handle, false);

	if (!ref || !ref->freeze || ref->freeze->cookie != target->cookie)
		return -EINVAL;
	ref->freeze->cleared = true;
	send_freeze_news(take_ptr(ref->freeze), true);
	return 0;
}

int notice_freeze_done(struct process *holder, binder_uintptr_t cookie)
{
	struct notice *notice = acknowledge(holder, cookie, true);

	if (!notice)
		return -EINVAL;
	if (notice->again)
		process_queue(holder, &notice->work);
	notice->again = false;
	return 0;
}

bool notice_deliver(struct notice *notice, struct thread *thread)
{
	if (notice->cleared && !notice->death_untold) {
		thread_emit(thread,
		            notice->about_freezing ? BR_CLEAR_FREEZE_NOTIFICATION_DONE
		                                   : BR_CLEAR_DEATH_NOTIFICATION_DONE,
		            &notice->cookie);
		notice_free(notice);
		return false;
	}

	if (notice->about_freezing)
		thread_emit(thread, BR_FROZEN_BINDER,
		            &(struct binder_frozen_notice){ notice->cookie, notice->frozen, 0 });
	else
		thread_emit(thread, BR_DEAD_BINDER, &notice->cookie);
	notice->death_untold = false;
	notice->sent_as = ++notice->holder->notices_sent;
	RB_INSERT(notice_tree, &notice->holder->unacknowledged, notice);
	return true; /* the client's handler may make calls, so nothing may follow */
}
