/*
 * The base rules: linking objects into programs, and putting them in archives.
 */

.ATTRIBUTE.%.a : .ARCHIVE

/* A library that is named twice goes where it is named last. */
.LINK.INPUTS. = $(*:VQ:H=O:U:H=O)
.LIBRARY.DIRS. = $(*.SOURCE.a:I=$(*:N=-l*:P=D):I!=$(CC.STDLIB):P=A)
/* The linker takes from an archive what a shared library lacks only if it keeps that library. */
.KEEP.SHARED. = $(*:N=*.a:@? $$(CC.LD.RECORD)??)
/* The installed libraries are first looked for from where the target is installed, so that the tree can be moved. */
.PLACE. = $(.INSTALL.$(<:@B:S:@Q):N!=.:-$$(BINDIR))
.ORIGIN.FLAGS. = $(.LIBRARY.DIRS.:I=$(DLLDIR:P=A):?$$(CC.LD.ORIGIN:C,/.*,,)/$$(.PLACE.:P=R=$$(DLLDIR)) ??)
.SEARCH.FLAGS. = $(.ORIGIN.FLAGS.)$(.LIBRARY.DIRS.:Q:C%.*%-L& $(CC.LD.RUNPATH)&%)
.LIBRARY.FLAGS. = $(.SEARCH.FLAGS.:@C%.$%&$(.KEEP.SHARED.)%)
CCLDFLAGS &= $$(.COMPILER.FLAGS.) $$(LDFLAGS) $$(.LIBRARY.FLAGS.)
.COMPILER.FLAGS. = $(CCFLAGS:N!=-[DIU]*)

.COMMAND.o : .USE .COMMAND (CCLD) (CCFLAGS) (CCLDFLAGS) (LDFLAGS) $$(LDLIBRARIES)
	$(CCLD) $(CCLDFLAGS) -o $(<:VQ) $(.LINK.INPUTS.)

.OBJECT.o : .USE (LD) (LDFLAGS)
	$(LD) -r $(LDFLAGS) -o $(<:VQ) $(*:VQ)

% : %.c (CC) (CCFLAGS) (LDFLAGS) $$(LDLIBRARIES) .COMMAND
	$(CC) $(CCFLAGS) $(LDFLAGS)$(.LIBRARY.FLAGS.:@/./ &/) -o $(<:VQ) $(.LINK.INPUTS.)

for .S. $(.SUFFIX.C)
	% : %$(.S.) (CXX) (CCFLAGS) (LDFLAGS) $$(LDLIBRARIES) .COMMAND
		$(CXX) $(CCFLAGS) $(LDFLAGS)$(.LIBRARY.FLAGS.:@/./ &/) -o $(<:VQ) $(.LINK.INPUTS.)
end

/*
 * Only the members that have changed are put in, and their files are then removed. The state knows
 * what the archive holds. If all members are at hand, it is made anew.
 */
.ARCHIVE.o : .USE .ARCHIVE (AR) (ARFLAGS)
	$(.ARCHIVE.COMMANDS.)

.ARCHIVE.COMMANDS. : .FUNCTION
	local archive lines member gone spent
	archive := $(<<:VQ)
	if .AR.RETAIN
		lines := $(RM) $(RMFLAGS) $(archive)
	elif "$(>>:VQ:O)" == "$(**:VQ:O)"
		lines := $(<<:@P=X:@?$$(RM) $$(RMFLAGS) $$(archive)??)
	else
		for member $(*()$(archive):VQ:I!=$(**:VQN))
			gone += $(member:@B:S:@Q)
		end
		lines := $(^^:VQ:@?$$(CP) $$(^^:VQ) $$(archive)$$("\n")??)$(gone:K=$(IGNORE) $(AR) d $(archive))
	end
	if ! .AR.RETAIN
		/* An object whose name needs quotes stays. */
		spent := $(>>:VQ:I=$(>>):T=G:P=L:A!=.TERMINAL|.AR.SHARED:$(-archive-clean))
	end
	lines := $(lines:@?$$(lines)$$("\n")??)$(>>:VQ:K=$(AR) $(CC.ARFLAGS) $(ARFLAGS) $(archive))
	return $(lines)$("\n")$(RANLIB) $(archive)$("\n")$(spent:K=$(RM) $(RMFLAGS))
