# Tests of the package, and with the programs that stand around a server in production. They are
# not part of `make test`, since some of those programs start services when they are installed.
OPERATIONS_RUNNER := $(BUILD)/lazycache-operations-test
run_operations = LAZYCACHE_BUILD=$(abspath $(BUILD)) $(OPERATIONS_RUNNER)

$(OPERATIONS_RUNNER): $(call objects_in,tests/support tests/operations) $(STORE_OBJECTS)
	$(call link,$(SERVER_LIBS) $(TEST_LIBS))

# Taken from the package, which is not installed. The lists may be missing or out of date.
$(BUILD)/debian/redis.conf: | $(filter deps,$(MAKECMDGOALS))
	rm -rf $(@D) && mkdir -p $(@D)
	cd $(@D) && { apt-get -qq download redis-server || \
		{ apt-get -qq update && apt-get -qq download redis-server; }; }
	dpkg-deb --extract $(@D)/redis-server_*.deb $(@D)/root
	cp $(@D)/root/etc/redis/redis.conf $@

.PHONY: test-install test-operations
test-install: deb $(OPERATIONS_RUNNER)
	@$(run_operations) operations/install

test-operations: deb $(OPERATIONS_RUNNER) $(BUILD)/debian/redis.conf
	@$(run_operations) $(ONLY)
