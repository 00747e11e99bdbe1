# `make help` lists the targets. Each file in mk/ adds those of one chore.

VERSION := 1.2.0
SOVERSION := 1
BUILD ?= build
CFLAGS ?= -O2 -g

MAKEFLAGS += --no-builtin-rules --no-print-directory
ifeq ($(MAKELEVEL),0)
MAKEFLAGS += -j$(shell nproc)
endif
.DEFAULT_GOAL := all
.SECONDARY:
.DELETE_ON_ERROR:

WARNINGS := -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wwrite-strings -Wformat=2 \
            -Wno-format-nonliteral -Wvla $(if $(WERROR),-Werror)
SANITIZER := $(if $(SANITIZE),-fsanitize=$(SANITIZE) -fno-sanitize-recover=all -fno-omit-frame-pointer)
HDF5_INCLUDES := $(patsubst -I%,-isystem %,$(shell pkg-config --cflags hdf5 2>/dev/null))
HDF5_LIBS := $(shell pkg-config --libs hdf5 2>/dev/null || echo -lhdf5)
PREPROCESS := -std=c11 -D_GNU_SOURCE -DKOOP_VERSION='"$(VERSION)"' -I. -Iinclude $(HDF5_INCLUDES)
COMPILE = $(CC) $(PREPROCESS) $(CPPFLAGS) $(WARNINGS) -pthread -fPIC -fno-semantic-interposition \
          -fno-math-errno -ffp-contract=fast $(SANITIZER) $(CFLAGS)
LINK = $(CC) -pthread $(SANITIZER) $(CFLAGS) -Wl,--as-needed $(LDFLAGS)

CLIENT_LIBS := -lzmq -lcjson -lm
KOOPCTL_LIBS := $(HDF5_LIBS) -lzip -lexpat -lz -lmicrohttpd -lmodbus -linih $(CLIENT_LIBS)
SERVER_LIBS := -llapacke -lopenblas -lsqlite3 -lsystemd -linih $(CLIENT_LIBS)

sources = $(sort $(shell find $(1) -name '*.c' 2>/dev/null))
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(1))
# Everything below the given folders but a program's main(), so that tests can link it too.
modules = $(call objects,$(filter-out %/main.c,$(call sources,$(1))))

PROTO := $(BUILD)/obj/proto.a
SERVER := $(BUILD)/obj/server.a
KOOPCTL := $(BUILD)/obj/koopctl.a
KOOPSIM := $(BUILD)/obj/koopsim.a
LIBKOOP := $(BUILD)/lib/libkoop.a
PROGRAMS := $(addprefix $(BUILD)/bin/,koopd koopctl koopsim)

.PHONY: all clean help
all: $(PROGRAMS) $(LIBKOOP) ## Build koopd, koopctl, koopsim and libkoop

$(PROTO): $(call modules,proto)
$(SERVER): $(call modules,server)
$(KOOPCTL): $(call modules,client/koopctl client/plot)
$(KOOPSIM): $(call modules,client/koopsim)
$(LIBKOOP): $(call modules,client/lib proto)

SUPPORT := $(BUILD)/obj/support.a
$(SUPPORT): $(call modules,tests/support)

# What a test, benchmark or tool links: every module, of which it takes those that it calls.
EVERYTHING := $(SUPPORT) $(SERVER) $(KOOPCTL) $(KOOPSIM) $(LIBKOOP)
EVERY_LIB = $(shell pkg-config --libs check) $(SERVER_LIBS) $(KOOPCTL_LIBS)

$(BUILD)/bin/koopd: LIBS = $(SERVER_LIBS)
$(BUILD)/bin/koopd: $(BUILD)/obj/server/main.o $(SERVER) $(PROTO)
$(BUILD)/bin/koopctl: LIBS = $(KOOPCTL_LIBS)
$(BUILD)/bin/koopctl: $(BUILD)/obj/client/koopctl/main.o $(KOOPCTL) $(LIBKOOP)
$(BUILD)/bin/koopsim: LIBS = $(CLIENT_LIBS)
$(BUILD)/bin/koopsim: $(BUILD)/obj/client/koopsim/main.o $(KOOPSIM) $(LIBKOOP)

$(PROGRAMS):
	@mkdir -p $(@D)
	@echo "  LD  $@"
	@$(LINK) -o $@ $^ $(LIBS)

$(BUILD)/%.a:
	@mkdir -p $(@D)
	@rm -f $@ && $(AR) qcs $@ $^

$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	@echo "  CC  $<"
	@$(COMPILE) -MMD -MP -c -o $@ $<

clean: ## Remove everything that was built
	rm -rf $(BUILD)

help: ## List the targets
	@grep -hE '^[a-z-]+:.*## ' Makefile mk/*.mk | sort | sed -E 's/:.*## /\t/' | expand -t 18

include $(wildcard mk/*.mk)
-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
