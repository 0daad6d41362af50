SCALE := $(BUILD)/lazycache-scale

all: $(SCALE)
$(SCALE): $(call objects_in,bench/scale) $(STORE_OBJECTS) \
		$(call objects_of,bench/common/zipf.c bench/common/flags.c)
	$(call link,$(SERVER_LIBS))
