LOAD := $(BUILD)/lazycache-load

all: $(LOAD)
$(LOAD): $(call objects_in,bench/load) $(call objects_of,bench/common/zipf.c) $(LINK_OBJECTS)
	$(call link,$(LINK_LIBS))

$(BUILD)/lazycache-test: $(call objects_of,bench/load/scanner.c bench/load/latency.c)
