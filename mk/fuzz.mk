# Each tests/fuzz/fuzz_NAME.c is one libFuzzer target. `make fuzz/NAME` builds and runs it, with the seeds in
# tests/fuzz/seeds/NAME/ and the words in tests/fuzz/NAME.dict if there are any.

FUZZ_SECONDS ?= 600
FUZZ_BUILD := $(BUILD)/fuzz
FUZZERS := $(patsubst tests/fuzz/fuzz_%.c,%,$(wildcard tests/fuzz/fuzz_*.c))
FUZZ_MAKE = $(MAKE) BUILD=$(FUZZ_BUILD) CC=clang SANITIZE=address,undefined,fuzzer-no-link CFLAGS='-O1 -g'

$(BUILD)/fuzzers/%: $(BUILD)/obj/tests/fuzz/fuzz_%.o $(SERVER) $(KOOPCTL) $(LIBKOOP)
	@mkdir -p $(@D)
	@$(LINK) -fsanitize=fuzzer -o $@ $< -Wl,--start-group $(filter %.a,$^) -Wl,--end-group \
	    $(SERVER_LIBS) $(KOOPCTL_LIBS)

# These two run the whole daemon, whose log would drown the fuzzer's.
fuzz/commands fuzz/tick: FUZZ_FLAGS += -close_fd_mask=2

fuzz/%:
	+@$(FUZZ_MAKE) $(FUZZ_BUILD)/fuzzers/$*
	@mkdir -p $(FUZZ_BUILD)/corpus/$*
	OPENBLAS_NUM_THREADS=1 $(FUZZ_BUILD)/fuzzers/$* -max_total_time=$(FUZZ_SECONDS) -timeout=60 \
	    -artifact_prefix=$(FUZZ_BUILD)/$*- $(addprefix -dict=,$(wildcard tests/fuzz/$*.dict)) $(FUZZ_FLAGS) \
	    $(FUZZ_BUILD)/corpus/$* $(wildcard tests/fuzz/seeds/$*)

.PHONY: fuzz
fuzz: ## Run each fuzzer for FUZZ_SECONDS (600); `make fuzz/NAME` runs one
	@for name in $(FUZZERS); do $(MAKE) fuzz/$$name || exit; done
