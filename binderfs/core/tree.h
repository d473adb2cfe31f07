/* Red-black trees. Clients choose the keys, so hashing would let them choose the cost. */
#pragma once

#include <bsd/sys/tree.h>

#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

/* Defines the functions behind the RB_ macros for one kind of tree, private to the file. */
#define TREE_FUNCTIONS(tree, type, field, compare) \
	RB_GENERATE_INTERNAL(tree, type, field, compare, __attribute__((unused)) static)
