# The C example, which a system test runs.

$(BUILD)/examples/%: $(BUILD)/obj/examples/%.o $(LIBKOOP)
	@mkdir -p $(@D)
	@$(LINK) -o $@ $^ $(CLIENT_LIBS)

check/system/test_libkoop: $(BUILD)/examples/plant
