LOAD := $(BUILD)/lazycache-load
# What the load generator and the null server both stand on.
LINK_OBJECTS := $(call objects_of,$(wildcard bench/load/link*.c) bench/load/flags.c \
	protocol/buffer.c protocol/number.c server/base/memory.c server/base/log.c)
LINK_LIBS := -ljemalloc -luring -lm

all: $(LOAD)
$(LOAD): $(call objects_in,bench/load) $(call objects_of,bench/sim/zipf.c) $(LINK_OBJECTS)
	$(call link,$(LINK_LIBS))

$(BUILD)/lazycache-test: $(call objects_of,bench/load/scanner.c bench/load/latency.c)
