# make soak MINUTES=20   the soak tests at length; samples go to build/soak*.tsv
$(BUILD)/lazycache-test: $(call objects_in,tests/soak)

.PHONY: soak
soak: MINUTES ?= 20
soak:
	@LAZYCACHE_SOAK_MINUTES=$(MINUTES) LAZYCACHE_NO_TIME_LIMIT=1 $(MAKE) test ONLY=soak/
	@cat $(BUILD)/soak.tsv $(BUILD)/soak-bound.tsv
