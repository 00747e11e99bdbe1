# The pictures in docs/paper.md are redrawn by `make paper FIGURES=docs/images`.

FIGURES ?= $(BUILD)/paper

$(BUILD)/tools/paper: $(call objects,$(call sources,tools/paper client/plot) tests/support/study.c) $(SERVER) $(KOOPSIM)
	@mkdir -p $(@D)
	@echo "  LD  $@"
	@$(LINK) -o $@ $^ $(SERVER_LIBS)

.PHONY: paper
paper: $(BUILD)/tools/paper ## Redraw the paper's figures, and print its numbers beside ours
	@mkdir -p $(FIGURES)
	@OPENBLAS_NUM_THREADS=1 $< $(FIGURES)

check/system/test_paper: $(BUILD)/tools/paper
