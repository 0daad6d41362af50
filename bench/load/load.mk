LOAD := $(BUILD)/lazycache-load

all: $(LOAD)
$(LOAD): $(call objects_in,bench/load) $(READER_OBJECTS) $(LINK_OBJECTS)
	$(call link,$(LINK_LIBS) $(READER_LIBS))

$(BUILD)/lazycache-test: $(call objects_of,bench/load/scanner.c bench/load/latency.c \
	bench/load/options.c bench/common/flags.c bench/sim/read/options.c)
