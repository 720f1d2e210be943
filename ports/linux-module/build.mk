# SPDX-License-Identifier: MIT
# A module for Debian's kernel, and a guest that loads it.
LINUX := $(BUILD)/linux-module
LINUX_MODULE_FILES := $(wildcard $(addprefix ports/linux-module/,*.[ch] */*.[ch]))

$(LINUX)/debian/unpacked: ports/linux-module/fetch-linux
	$(call step,FETCH)
	$< $(@D)
	touch $@

# Kbuild has meanings of its own for ARCH, V and others, so it gets none of our variables.
$(LINUX)/module/ptmetal_test.ko: ports/linux-module/Kbuild $(LINUX_MODULE_FILES) \
		$(DIST_CORE) $(LINUX)/debian/unpacked
	$(call step,KBUILD)
	cp -Rp ports/linux-module/. $(DIST_CORE) $(@D)
	env -i PATH="$$PATH" make -s -C $(LINUX)/debian/common KBUILD_OUTPUT=$(abspath $(LINUX))/debian/headers \
		M=$(abspath $(@D)) CONFIG_DEBUG_INFO_BTF_MODULES= modules
	touch $@

$(LINUX)/initramfs: $(LINUX)/module/ptmetal_test.ko ports/linux-module/test/init
	$(call step,PACK)
	mkdir -p $@.d/bin
	cp $^ $@.d
	cp $(LINUX)/debian/root/bin/busybox $@.d/bin
	(cd $@.d && find . | cpio --quiet -o -H newc) >$@

.PHONY: linux-module
linux-module: $(LINUX)/initramfs ## test a module in Debian's kernel, and count instructions beside kmalloc
	ports/linux-module/run-module $(call option,profile,PROFILE)
	ports/linux-module/run-module $(call option,profile,PROFILE) --count

TEST_ALL_NEEDS += $(LINUX)/initramfs
LINT_FORMAT_ONLY += $(LINUX_MODULE_FILES)
