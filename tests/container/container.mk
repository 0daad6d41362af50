# make test-container   builds the image with buildah and runs it; needs root. ONLY=text picks cases
CONTAINER_BUILD := $(abspath build/container)

# A base of our own, so that no registry is needed. MIRROR is for debootstrap.
$(CONTAINER_BUILD)/base.tar: | $(filter deps,$(MAKECMDGOALS))
	@rm -rf --one-file-system $(@D) && mkdir -p $(@D)
	$(call step,FETCH,a Debian base) unshare --mount \
		debootstrap --variant=minbase bookworm $(@D)/root $(MIRROR) >$(@D)/log
	@tar -C $(@D)/root --exclude='*.deb' --exclude='./var/lib/apt/lists/*' -cf $@.part .
	@rm -rf $(@D)/root && mv $@.part $@

# The images stay under build/, and whatever is mounted or left running ends with its namespace.
.PHONY: test-container
test-container: export BUILDAH := buildah --root $(CONTAINER_BUILD)/images \
	--runroot $(CONTAINER_BUILD)/run
test-container: export BUILDAH_ISOLATION := chroot
test-container: $(CONTAINER_BUILD)/base.tar
	$(call step,IMAGE,lazycache) unshare --mount tests/container/build $<
	@unshare --net --pid --fork --kill-child --mount-proc tests/container/run '$(ONLY)'
