/* BINDER_GET_NODE_DEBUG_INFO and BINDER_GET_NODE_INFO_FOR_REF. */
#include "tests/conformance/harness/case.h"

/* The first node above this pointer, as "POINTER strong=N weak=N". */
static const char *node_after(struct actor *owner, uint64_t pointer)
{
	struct binder_node_debug_info *info =
		shared_new(struct binder_node_debug_info, pointer, 9, 9, 9);

	must(control(owner, BINDER_GET_NODE_DEBUG_INFO, info));
	check_equal(info->cookie, info->ptr ? COOKIE(info->ptr) : 0);
	return text("%llx strong=%u weak=%u", info->ptr, info->has_strong_ref, info->has_weak_ref);
}

/* The counts behind a handle as "STRONG WEAK", or the name of the errno. */
static const char *counts_of(struct actor *asker, uint32_t handle)
{
	struct binder_node_info_for_ref *info =
		shared_new(struct binder_node_info_for_ref, .handle = handle);
	int r = control(asker, BINDER_GET_NODE_INFO_FOR_REF, info);

	check_equal(info->handle, handle);
	return r < 0 ? strerrorname_np(-r) : text("%u %u", info->strong_count, info->weak_count);
}

CASE(debug_info_walks_a_process_in_pointer_order)
{
	struct actor *manager = new_manager(), *owner = new_client();

	check_text(node_after(owner, 0), "0 strong=0 weak=0");
	publish(owner, node(0x8000000000000000), manager);
	publish(owner, node(0x20), manager);
	publish(owner, node(0x10), manager);

	check_text(node_after(owner, 0), "10 strong=1 weak=1");
	check_text(node_after(owner, 0x10), "20 strong=1 weak=1");
	check_text(node_after(owner, 0x21), "8000000000000000 strong=1 weak=1");
	check_text(node_after(owner, 0x8000000000000000), "0 strong=0 weak=0");
	check_text(node_after(manager, 0), "0 strong=0 weak=0");
}

CASE(debug_info_shows_what_the_owner_has_been_told)
{
	struct actor *manager = new_manager(), *owner = new_client();
	uint32_t handle = publish(owner, node(1), manager);

	oneway(owner, 0, with(node(2)));
	check_text(node_after(owner, 1), "2 strong=0 weak=0");
	expect(owner, "INCREFS(2) ACQUIRE(2) COMPLETE");

	command(manager, BC_RELEASE, handle);
	check_text(node_after(owner, 0), "1 strong=1 weak=1");
	expect(owner, "RELEASE(1)");
	check_text(node_after(owner, 0), "1 strong=0 weak=1");
	command(manager, BC_DECREFS, handle);
	expect(owner, "DECREFS(1)");
	check_text(node_after(owner, 0), "2 strong=1 weak=1");
}

CASE(the_manager_counts_the_processes_that_hold_a_node)
{
	struct actor *manager = new_manager(), *owner = new_client(), *client = new_client();
	uint32_t handle = publish(owner, node(1), manager), second;

	check_text(counts_of(manager, handle), "1 0");
	second = look_up(client, manager, handle);
	command(client, BC_ACQUIRE, second);
	check_text(counts_of(manager, handle), "2 0");
	kill_client(client);
	check_text(counts_of(manager, handle), "1 0");
}

CASE(the_counts_include_calls_and_what_is_unacknowledged)
{
	struct actor *manager = new_manager(), *owner = new_client();

	oneway(owner, 0, with(node(1)));
	expect(manager, "TRANSACTION");
	check_text(counts_of(manager, 1), "1 0");
	expect(owner, "INCREFS(1) ACQUIRE(1) COMPLETE");
	check_text(counts_of(manager, 1), "2 1");
	oneway(manager, 1);
	oneway(manager, 1);
	check_text(counts_of(manager, 1), "4 1");
	kill_client(owner);
	check_text(counts_of(manager, 1), "1 0");
}

CASE(only_the_manager_may_ask)
{
	struct actor *client = new_client(), *manager;

	check_text(counts_of(client, 0), "EPERM");
	manager = new_manager();
	check_text(counts_of(client,
	                     look_up(client, manager, publish(new_client(), node(1), manager))),
	           "EPERM");
}

CASE(it_must_name_a_strong_ref)
{
	struct actor *manager = new_manager();
	uint32_t handle = publish(new_client(), node(1), manager);

	check_text(counts_of(manager, 0), "EINVAL");
	check_text(counts_of(manager, handle + 1), "EINVAL");
	command(manager, BC_RELEASE, handle);
	check_text(counts_of(manager, handle), "EINVAL");
}

CASE(every_other_field_must_be_zero)
{
	struct actor *manager = new_manager(), *owner = new_client();
	uint32_t handle = publish(owner, node(1), manager);

	for (size_t field = 1; field < 6; field++) {
		uint32_t *words = shared(sizeof(struct binder_node_info_for_ref));

		words[0] = handle;
		words[field] = 1;
		check_equal(control(manager, BINDER_GET_NODE_INFO_FOR_REF, words), -EINVAL);
		check_equal(control(owner, BINDER_GET_NODE_INFO_FOR_REF, words), -EINVAL);
	}
}
