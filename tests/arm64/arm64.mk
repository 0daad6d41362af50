# make test-arm64   cross-builds for ARM64, and runs the unit and integration tests under qemu-user
ARM64_BUILD := build/arm64
ARM64_SYSROOT := $(abspath $(ARM64_BUILD)/sysroot)
ARM64_CC ?= aarch64-linux-gnu-gcc

$(ARM64_BUILD)/sysroot/unpacked: .deps/build.txt .deps/test.txt | $(filter deps,$(MAKECMDGOALS))
	$(call step,FETCH,$(@D)) tests/arm64/sysroot $(@D) $^
	@touch $@

# The tests find a script in the place of each program, so the kernel need not know of qemu.
EMULATED := $(patsubst %,$(BUILD)/emulated/lazycache-%,server sim load null scale test)

$(EMULATED): $(BUILD)/emulated/%: $(BUILD)/%
	@mkdir -p $(@D)
	@printf '#!/bin/sh\nexec qemu-aarch64 -L %s %s "$$@"\n' $(ARM64_SYSROOT) $(abspath $<) >$@
	@chmod +x $@

$(BUILD)/emulated/redis-server: $(BUILD)/redis-server
	@mkdir -p $(@D)
	@ln -sf ../redis-server $@

$(BUILD)/emulated/ready: $(EMULATED) $(BUILD)/emulated/redis-server
	@touch $@

.PHONY: test-arm64
test-arm64: $(ARM64_BUILD)/sysroot/unpacked
	@$(MAKE) BUILD=$(ARM64_BUILD) CC='$(ARM64_CC) --sysroot=$(ARM64_SYSROOT)' \
		$(ARM64_BUILD)/emulated/ready
	@LAZYCACHE_BUILD=$(abspath $(ARM64_BUILD))/emulated LAZYCACHE_SHARED=$(abspath $(SHARED)) \
		LAZYCACHE_EMULATED=1 $(ARM64_BUILD)/emulated/lazycache-test $(or $(ONLY),unit/ integration/)
