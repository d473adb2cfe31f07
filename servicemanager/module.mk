POLICY := $(BUILD)/lib/libpolicy.a
MANAGER := $(BUILD)/lib/libmanager.a
MANAGER_LIBS := $(MANAGER) $(POLICY) $(LIBBINDERBOX) $(UTIL_LIBS) -lnl-3

$(call archive,$(POLICY),servicemanager/table.c $(wildcard servicemanager/policy/*.c))
$(call archive,$(MANAGER),\
	$(filter-out %/main.c %/table.c,$(wildcard servicemanager/*.c)))
$(call program,binderbox-servicemanager,servicemanager/main.c,$(MANAGER_LIBS))

PROJECT_CPPFLAGS += $(call package_includes,libnl-3.0)
$(call objects,servicemanager/policy/policy.c): config/policies/default.json
