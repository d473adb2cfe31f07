FAKE_DRIVER_COUNT := -Xlinker --wrap=bb_object_node_references

$(foreach name,wire behaviour logging,$(call unit_test,manager-$(name),\
	tests/manager/$(name).c tests/manager/fixture.c,$(MANAGER_LIBS) $(FAKE_DRIVER_COUNT)))
$(foreach name,policy-errors policy-import policy-random,\
	$(call unit_test,$(name),tests/manager/$(name).c,$(POLICY) $(UTIL_LIBS)))
$(call test_program,manager-client,tests/manager/client.c,\
	$(BUILD)/lib/libinstance.a $(LIBBINDERBOX) $(UTIL_LIBS))
