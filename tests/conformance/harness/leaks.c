/*
 * A case frees nothing, since its processes end with it, and some end under a debugger or as pid 1,
 * where LeakSanitizer cannot work. The driver's leaks are still checked: it is another program.
 */

/* NOLINTBEGIN(bugprone-reserved-identifier): the sanitizer's runtime looks for this name */
__attribute__((visibility("default"))) int __lsan_is_turned_off(void);

int __lsan_is_turned_off(void)
{
	return 1;
}
/* NOLINTEND(bugprone-reserved-identifier) */
