# The assembler reads these, so the compiler's list of dependencies lacks them.
$(BUILD)/obj/client/koopctl/view/pages.o: $(wildcard client/koopctl/view/pages/*)

.PHONY: test-browser
test: test-browser
test-browser: $(call checks,browser) ## Test the report and the dashboard in Chromium

check/browser/%: $(BUILD)/tests/browser/% all
	@KOOP_BIN=$(abspath $(BUILD)/bin) $<
