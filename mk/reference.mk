.PHONY: reference
reference: $(BUILD)/bin/koopd ## Write docs/commands.md from the daemon's command table
	$< --reference > docs/commands.md
