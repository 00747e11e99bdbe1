SOAK_TICKS ?= 10000000

.PHONY: soak
soak: $(BUILD)/tests/soak/soak all ## Send SOAK_TICKS (ten million) ticks, with retraining, kills and garbage
	@KOOP_BIN=$(abspath $(BUILD)/bin) SOAK_TICKS=$(SOAK_TICKS) $<
