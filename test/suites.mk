# Each test/LAYER/NAME_test.c is a program. It links its own layer and those before it, with the
# other C files in their test folders, so a call against the layers' order does not link.

SUITES := $(patsubst %.c,$(BUILD)/%,$(wildcard test/*/*_test.c))

$(BUILD)/test/%.o: LANGUAGE += -Itest
# Check's own macros convert freely.
$(BUILD)/test/%.o: WARNINGS += -Wno-conversion -Wno-format-extra-args

define layer_suites
reachable += $$(filter-out %_test.o,$$(call objects,src/$(1) test/$(1)))
$$(filter $(BUILD)/test/$(1)/%,$$(SUITES)): %: %.o $$(reachable)
	@echo "  LINK  $$@"
	@$$(LINK) $$^ $$(ENGINE_LIBS) $$(call libraries,check) -o $$@
endef

reachable := $(call objects,test/support)
$(foreach layer,$(LAYERS),$(eval $(call layer_suites,$(layer))))

# The suites of a folder beside the engine, which may use the folders, objects and libraries given.
define program_suites
$$(filter $(BUILD)/test/$(1)/%,$$(SUITES)): %: %.o $$(filter-out %_test.o %/main.o, \
		$$(call objects,test/support $(foreach f,$(1) $(2),src/$(f) test/$(f)))) $(3) $(LOWER_LAYERS)
	@echo "  LINK  $$@"
	@$$(LINK) $$^ $$(SERVER_LIBS) $$(call libraries,check $(4)) -o $$@
endef

$(eval $(call program_suites,options))
$(eval $(call program_suites,httpd))
$(eval $(call program_suites,tracker,tracker/cluster options httpd,$(TRACKER_ASSETS),libnats))

$(filter $(BUILD)/test/rpc/%,$(SUITES)): %: %.o $(CLIENT_ASSETS) $(filter-out %_test.o, \
		$(call objects,test/support test/rpc src/rpc src/httpd src/options)) $(LIBRARY)
	@echo "  LINK  $@"
	@$(LINK) $^ $(CLIENT_LIBS) $(call libraries,check) -o $@

.PHONY: suites check
suites: $(SUITES)
	@:

# This suite has one thread, and its huge torrents take ThreadSanitizer minutes.
NOT_FOR_THREAD := %/metainfo_limits_test
check: $(addsuffix .run,$(filter-out $(if $(filter thread,$(SANITIZE)),$(NOT_FOR_THREAD)),$(SUITES)))

%_test.run: %_test
	@$(SANITIZED) $<
