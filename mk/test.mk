# Each tests/unit/**/test_*.c and tests/system/test_*.c is one libcheck program.
# `make check/unit/math/test_matrix` builds and runs one of them.

checks = $(patsubst tests/%.c,check/%,$(sort $(shell find tests/$(1) -name 'test_*.c' 2>/dev/null)))

$(BUILD)/tests/%: $(BUILD)/obj/tests/%.o $(EVERYTHING)
	@mkdir -p $(@D)
	@$(LINK) -o $@ $< -Wl,--start-group $(EVERYTHING) -Wl,--end-group $(EVERY_LIB)

# libmatio writes the files that our own reader is tried on.
$(BUILD)/tests/unit/logs/test_matlab: EVERY_LIB += -lmatio

check/unit/%: $(BUILD)/tests/unit/%
	@OPENBLAS_NUM_THREADS=1 $<

check/system/%: $(BUILD)/tests/system/% all
	@KOOP_BIN=$(abspath $(BUILD)/bin) $<

.PHONY: test test-unit test-system test-asan test-tsan
test: test-unit test-system ## Run the tests
test-unit: $(call checks,unit) ## Run the unit tests
test-system: $(call checks,system) ## Run the tests that drive the programs

# QUICK=1 leaves out the tests that spend their time in fits and simulations, which other tests also run.
ifdef QUICK
LONG := $(addprefix check/system/test_,demo koopctl koopsim paper plants retrain daemon_trials) \
    check/unit/design/test_refusals $(addprefix check/unit/identify/test_,experiments generator) \
    check/unit/loop/test_properties
LONG_FOR_THREADS := $(LONG) $(addprefix check/system/test_,commission daemon_jobs)
endif

test-asan: ## Run the C tests under AddressSanitizer and UBSan; QUICK=1 skips the longest
	@$(MAKE) BUILD=$(BUILD)/asan SANITIZE=address,undefined CFLAGS='-O1 -g1' \
	    $(filter-out $(LONG),$(call checks,unit) $(call checks,system))

# Looking up the names in each suppressed report would stall a thread for seconds. SYMBOLIZE=1 gives them.
test-tsan: ## Run the C tests that have threads under ThreadSanitizer
	@TSAN_OPTIONS='suppressions=$(abspath tests/support/tsan.supp) halt_on_error=1 symbolize=$(or $(SYMBOLIZE),0)' \
	    $(MAKE) BUILD=$(BUILD)/tsan SANITIZE=thread CFLAGS='-O1 -g1' \
	    $(filter-out $(LONG_FOR_THREADS),$(call checks,unit/lib) $(call checks,unit/service) $(call checks,system))

# The innermost loops take thirty times as long when watched. The fuzzers do watch them.
UNWATCHED_address,undefined := server/identify/generator/filter server/identify/generator/innovations \
    server/math/panel server/math/complex_matrix
# Nor do these share anything with another thread.
UNWATCHED_thread := $(basename $(call sources,server/math server/identify server/design client/koopsim))
$(UNWATCHED_$(SANITIZE):%=$(BUILD)/obj/%.o): SANITIZER :=
$(UNWATCHED_$(SANITIZE):%=$(BUILD)/obj/%.o): override CFLAGS += -O2
