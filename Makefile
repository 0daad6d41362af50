# make              the server and the tools, in build/; V=1 shows each command in full
# make deps GOAL    first installs the packages that GOAL needs
# make peers        installs Redis 7.4, Redis 8.8 and Valkey 9.1 from conda-forge, in build/peers
# make run          a server on 127.0.0.1:6379
# make lint         layers, format, static analysis and warnings; FILES=... picks some
# make analyze      only the static analysis
# make STRICT=1 ... every warning is an error, and lint need not compile the files again
# make format       rewrites the C files in the project's format
# make clean        removes build/
# make help         this list

# $(call step,VERB) begins a command, and prints a short line in its place unless V=1 or make -s.
ifeq ($(V),1)
step =
else ifneq ($(findstring s,$(firstword -$(MAKEFLAGS))),)
step = @
else
step = @printf '  %-8s%s\n' $(1) '$(or $(2),$@)';
endif

comma := ,
BUILD ?= build$(if $(SANITIZE),/$(subst $(comma),-,$(SANITIZE)))
MAKEFLAGS += --no-builtin-rules --no-print-directory -j$(shell nproc)

WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wstrict-prototypes \
	-Wmissing-prototypes -Wformat=2 -Wundef -Wvla -Wwrite-strings
ifdef SANITIZE
CFLAGS ?= -O1 -g1 -fno-omit-frame-pointer
override CFLAGS += -fsanitize=$(SANITIZE) -fno-sanitize-recover=all -DMEMORY_IS_SANITIZED=1
# Tests start thousands of processes. Each then has less to relocate, and to search for leaks.
SANITIZED_LINK := -no-pie -static-libasan -static-libubsan
else
CFLAGS ?= -O2 -g -flto=auto -fno-plt
endif
# GCC gives some warnings only as it makes machine code. With that in the objects anyway, the
# programs that serve only as tests can do without link-time optimization.
ifeq ($(origin STRICT),command line)
WARNINGS += -Werror -ffat-lto-objects
FOR_TESTS := -fno-lto
WARNED := $(BUILD)/obj
IF_STRICT := $(BUILD)/all-strict
else
WARNED := $(BUILD)/lint
endif
LANGUAGE := -std=c11 -D_GNU_SOURCE -I. -pthread
SERVER_LIBS := -ljemalloc -levent_core -lurcu-memb -lurcu-common -luring -lm

sources_in = $(sort $(shell find $(1) -name '*.c' 2>/dev/null))
objects_of = $(patsubst %.c,$(BUILD)/obj/%.o,$(1))
objects_in = $(call objects_of,$(call sources_in,$(1)))
link = $(call step,LINK) $(CC) $(CFLAGS) -pthread $(SANITIZED_LINK) $(LDFLAGS) -o $@ \
	$(filter %.o,$^) $(1)

SERVER := $(BUILD)/lazycache-server
SERVER_OBJECTS := $(call objects_in,server policies protocol)
# The store and what it stands on, for programs that use it with no network.
STORE_OBJECTS := $(call objects_in,server/base server/compression server/store policies protocol)

PEERS ?= build/peers

.PHONY: all deps peers run lint analyze format clean help
all: $(SERVER)

# Each part adds its own programs, libraries and goals.
include $(sort $(wildcard server/*/*.mk bench/*.mk bench/*/*.mk tests/*.mk tests/*/*.mk conf/*.mk))

$(SERVER): $(SERVER_OBJECTS)
	$(call link,$(SERVER_LIBS))

AFTER_DEPS := $(filter deps,$(MAKECMDGOALS))
$(BUILD)/obj/%.o: %.c $(IF_STRICT) | $(AFTER_DEPS)
	@mkdir -p $(@D) $(if $(IF_STRICT),,&& rm -f $(BUILD)/all-strict)
	$(call step,CC,$<) $(CC) $(LANGUAGE) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<

# Any other compilation removes this, and the next strict build then starts afresh.
$(BUILD)/all-strict:
	@mkdir -p $(@D) && touch $@

deps:
	.deps/install $(sort build test $(basename $(notdir $(wildcard $(MAKECMDGOALS:%=.deps/%.txt)))))

peers:
	@.deps/peers $(abspath $(PEERS))

run: $(SERVER)
	$(SERVER) conf/lazycache.conf

FILES ?= $(shell find server policies protocol tests bench -name node_modules -prune -o \
	\( -name '*.[ch]' -o -name '*.py' \) -print)
C_FILES = $(filter %.c %.h,$(FILES))
PYTHON_FILES = $(filter %.py,$(FILES))
TYPED_FILES = $(filter-out tests/clients/%,$(PYTHON_FILES))

analyze: $(patsubst %.c,$(BUILD)/lint/%.ok,$(filter %.c,$(FILES)))

lint: analyze $(patsubst %.c,$(WARNED)/%.o,$(filter %.c,$(FILES))) | $(AFTER_DEPS)
	$(call step,CHECK,layers) python3 tests/layers.py
	$(if $(C_FILES),$(call step,CHECK,format) clang-format --dry-run --Werror $(C_FILES))
	$(if $(PYTHON_FILES),$(call step,CHECK,flake8) flake8 $(PYTHON_FILES))
	$(if $(TYPED_FILES),$(call step,CHECK,mypy) mypy --strict --cache-dir $(BUILD)/mypy $(TYPED_FILES))

$(BUILD)/lint/%.o: %.c | $(AFTER_DEPS)
	@mkdir -p $(@D)
	$(call step,CC,$<) $(CC) $(LANGUAGE) $(WARNINGS) -Werror -O2 -MMD -MP -c -o $@ $<

# The analyzer wanders over a large heap, and is a sixth faster with huge pages.
$(BUILD)/lint/%.ok: %.c .clang-tidy | $(AFTER_DEPS)
	@mkdir -p $(@D)
	@$(CC) $(LANGUAGE) -MM -MP -MT $@ -MF $@.d $<
	$(call step,LINT,$<) GLIBC_TUNABLES=glibc.malloc.hugetlb=1 \
		clang-tidy --quiet $< -- $(LANGUAGE) >$@.log 2>&1 || { cat $@.log; exit 1; }
	@mv $@.log $@

format:
	$(call step,FORMAT,the C files) clang-format -i $(C_FILES)

clean:
	rm -rf build

# From each makefile's comments: "# make GOAL", two spaces, what it does, and any indented lines.
help:
	@awk -F '  +' '/^# make/ { printf "%-36s %s\n", substr($$1, 3), $$2 } \
		/^#  / { printf "%-36s %s\n", "", $$2 }' $(filter-out %.d server/%,$(MAKEFILE_LIST))

# Only those that the goals need, since `make analyze` may be running beside another make.
DEPENDENCIES := $(if $(filter-out analyze,$(or $(MAKECMDGOALS),all)),$(BUILD)/obj) \
	$(if $(filter lint analyze,$(MAKECMDGOALS)),$(BUILD)/lint)
-include $(shell find $(DEPENDENCIES) -name '*.d' 2>/dev/null)
