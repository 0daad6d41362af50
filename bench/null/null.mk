NULL_SERVER := $(BUILD)/lazycache-null

all: $(NULL_SERVER)
$(NULL_SERVER): $(call objects_in,bench/null) $(LINK_OBJECTS)
	$(call link,$(LINK_LIBS))
