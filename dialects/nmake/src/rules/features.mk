/*
 * The base rules: headers that iffe, the feature tester of the AST tools, writes.
 */

.IFFE.COMPILER. = $(IFFECC|CC) $(IFFECCFLAGS|.GIVEN.CCFLAGS.) $(>:N=*.c:+$$(.HEADER.FLAGS.)) $(LDFLAGS) $(IFFELDFLAGS)
.IFFE.OPTIONS. = $(IFFEFLAGS) -c '$(.IFFE.COMPILER.)' -S '$(CC.STATIC)'
.IFFE.LIBRARIES. = $("$(IFFEREFS) $(.NAMED.LIBRARIES.) $(LDLIBRARIES)":N=[-+]l*:N!=?l($(.LIBRARIES.:/ /|/G)):H=O:U:H=O)
.IFFE.FLAGS. = $(.PACKAGE.HEADERS.:/^/-I/) $(.PACKAGE.DIRS.:/^/-L/) $(.FOUND. $(.IFFE.LIBRARIES.):/^+/-/)
.IFFE.REF. = $(.IFFE.FLAGS.:N=?*:@?ref $$(.IFFE.FLAGS.:N=?*) $$(":")??)

for .S. features/%.c features/%.sh features/% %.iffe
	FEATURE/% : $(.S.) .SCAN.c (IFFE) (IFFEFLAGS) (CC)
		$(IFFE) $(.IFFE.OPTIONS.) $(.IFFE.REF.) run $(>:VQ) $(!:A=.IFFE.ARGUMENT.:H=O)
end

FEATURE/% : "" .SCAN.c (IFFE) (IFFEFLAGS) (CC)
	$(IFFE) $(.IFFE.OPTIONS.) $(.IFFE.REF.) def $(%:@Q)

%.h : %.iffe (IFFE) (IFFEFLAGS) (CC)
	$(IFFE) -o $(<:VQ) $(.IFFE.OPTIONS.) $(.IFFE.REF.) run $(>:VQ)
