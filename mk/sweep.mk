PLANTS ?= 100

$(BUILD)/tools/sweep: $(call objects,$(call sources,tools/sweep) tests/support/study.c) $(SERVER) $(KOOPSIM)
	@mkdir -p $(@D)
	@$(LINK) -o $@ $^ $(SERVER_LIBS)

.PHONY: sweep
sweep: $(BUILD)/tools/sweep ## Learn and control 100 seeded random plants (PLANTS=N for another number)
	@OPENBLAS_NUM_THREADS=1 $< $(PLANTS)
