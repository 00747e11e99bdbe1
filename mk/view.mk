# The assembler reads these, so the compiler's list of dependencies lacks them.
$(BUILD)/obj/client/koopctl/view/pages.o: $(wildcard client/koopctl/view/pages/*)
