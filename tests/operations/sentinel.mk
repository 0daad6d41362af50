# What sentinel_test.c needs. The redis-sentinel package adds only this link to the binary of
# redis-tools, and a service that would watch whatever is on port 6379.
$(BUILD)/redis-sentinel: | $(BUILD)/redis-server
	$(call step,SYMLINK) ln -sf redis-server $@

test-operations: $(BUILD)/redis-sentinel $(CLIENTS)/installed
test-operations: export NODE = $(shell $(WITH_NODE) command -v node)
test-operations: export NODE_PATH = $(abspath $(CLIENTS))/node_modules
