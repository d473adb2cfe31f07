#include "servicemanager/policy/grid.h"

#include "servicemanager/policy/bits.h"
#include "servicemanager/policy/policy.h"
#include "servicemanager/uids.h"

/* There are fewer users than app ids, so one size fits both axes. */
#define AXIS_WORDS (APP_IDS_PER_USER / 64 + 1)
#define LAST_APP_ID (APP_IDS_PER_USER - 1)

struct axis {
	uint64_t cuts[AXIS_WORDS]; /* the values at which a new slice begins */
	uint32_t cuts_before[AXIS_WORDS];
	size_t slice_count;
};

struct grid {
	struct axis users, app_ids;
	size_t layer_count;
	uint32_t *cells; /* a domain plus one, so that 0 is POLICY_NONE */
};

static void axis_cut(struct axis *axis, uint32_t first, uint32_t last)
{
	if (first > 0)
		bits_add(axis->cuts, first);
	if (last < LAST_APP_ID)
		bits_add(axis->cuts, last + 1);
}

static void axis_count(struct axis *axis)
{
	size_t cuts = 0;

	for (size_t i = 0; i < AXIS_WORDS; i++) {
		axis->cuts_before[i] = cuts;
		cuts += __builtin_popcountll(axis->cuts[i]);
	}
	axis->slice_count = cuts + 1;
}

static size_t axis_slice(const struct axis *axis, uint32_t value)
{
	return axis->cuts_before[value / 64] +
	       __builtin_popcountll(axis->cuts[value / 64] << (63 - value % 64));
}

struct block {
	struct id_range users, app_ids;
};

/* A range of uids is the end of one user, some whole users, and the start of another. */
static size_t split_uids(struct id_range uids, struct block blocks[3])
{
	uint32_t first = uids.first / APP_IDS_PER_USER, last = uids.last / APP_IDS_PER_USER;
	/* The last user is cut short. Its missing app ids must not keep a domain from shadow. */
	uint32_t end = uids.last >= UID_UNMAPPED - 1 ? LAST_APP_ID : app_id_of(uids.last);
	uint32_t start = app_id_of(uids.first);

	if (first == last || (start == 0 && end == LAST_APP_ID)) {
		blocks[0] = (struct block){ { first, last }, { start, end } };
		return 1;
	}
	blocks[0] = (struct block){ { first, first }, { start, LAST_APP_ID } };
	blocks[1] = (struct block){ { last, last }, { 0, end } };
	blocks[2] = (struct block){ { first + 1, last - 1 }, { 0, LAST_APP_ID } };
	return last - first > 1 ? 3 : 2;
}

struct grid *grid_new(void)
{
	return calloc(1, sizeof(struct grid));
}

void grid_free(struct grid *grid)
{
	if (grid)
		free(grid->cells);
	free(grid);
}

void grid_cut(struct grid *grid, const struct selection *selection)
{
	for (size_t i = 0; i < selection->uids.count; i++) {
		struct block blocks[3];

		for (size_t n = split_uids(selection->uids.list[i], blocks); n-- > 0;) {
			axis_cut(&grid->users, blocks[n].users.first, blocks[n].users.last);
			axis_cut(&grid->app_ids, blocks[n].app_ids.first, blocks[n].app_ids.last);
		}
	}
	for (size_t i = 0; i < selection->app_ids.count; i++)
		axis_cut(&grid->app_ids, selection->app_ids.list[i].first,
		         selection->app_ids.list[i].last);
}

int grid_allocate(struct grid *grid, size_t layer_count)
{
	uint64_t count;

	axis_count(&grid->users);
	axis_count(&grid->app_ids);
	count = (uint64_t)layer_count * grid->users.slice_count * grid->app_ids.slice_count;
	if (count > GRID_MAX_CELLS)
		return -E2BIG;
	grid->layer_count = layer_count;
	grid->cells = calloc(count, sizeof(*grid->cells));
	return grid->cells ? 0 : -ENOMEM;
}

static uint32_t *row_at(const struct grid *grid, size_t layer, size_t user_slice)
{
	return grid->cells +
	       (layer * grid->users.slice_count + user_slice) * grid->app_ids.slice_count;
}

static void claim_cell(uint32_t *cell, uint32_t domain, struct claim *claim)
{
	if (*cell == 0) {
		*cell = domain + 1;
		claim->won++;
		return;
	}
	if (claim->rival == POLICY_NONE)
		claim->rival = *cell - 1;
	claim->lost++;
	claim->lost_to_rival += claim->rival == *cell - 1;
}

static void claim_block(struct grid *grid, const struct block *block, const uint64_t *layers,
                        uint32_t domain, struct claim *claim)
{
	size_t first_user = axis_slice(&grid->users, block->users.first);
	size_t last_user = axis_slice(&grid->users, block->users.last);
	size_t first_app = axis_slice(&grid->app_ids, block->app_ids.first);
	size_t last_app = axis_slice(&grid->app_ids, block->app_ids.last);

	bits_for_each(layer, layers, grid->layer_count)
		for (size_t user = first_user; user <= last_user; user++)
			for (size_t app = first_app; app <= last_app; app++)
				claim_cell(row_at(grid, layer, user) + app, domain, claim);
}

static void claim_within(struct grid *grid, const struct block *uids,
                         const struct selection *selection, uint32_t domain, struct claim *claim)
{
	for (size_t i = 0; i < selection->app_ids.count; i++) {
		struct id_range app_ids = selection->app_ids.list[i];
		struct block both = { uids->users,
			              { MAX(uids->app_ids.first, app_ids.first),
			                MIN(uids->app_ids.last, app_ids.last) } };

		if (both.app_ids.first <= both.app_ids.last)
			claim_block(grid, &both, selection->layers, domain, claim);
	}
}

struct claim grid_claim(struct grid *grid, const struct selection *selection, uint32_t domain)
{
	struct claim claim = { .rival = POLICY_NONE };

	for (size_t i = 0; i < selection->uids.count; i++) {
		struct block blocks[3];

		for (size_t n = split_uids(selection->uids.list[i], blocks); n-- > 0;)
			claim_within(grid, &blocks[n], selection, domain, &claim);
	}
	return claim;
}

uint32_t grid_find(const struct grid *grid, size_t layer, uint32_t uid)
{
	const uint32_t *row = row_at(grid, layer, axis_slice(&grid->users, uid / APP_IDS_PER_USER));

	return row[axis_slice(&grid->app_ids, app_id_of(uid))] - 1;
}
