SCALE := $(BUILD)/lazycache-scale

all: $(SCALE)
$(SCALE): $(call objects_in,bench/scale) $(call objects_of,bench/sim/zipf.c bench/load/flags.c) \
		$(STORE_OBJECTS)
	$(call link,$(SERVER_LIBS))
