r"""Praat's backslash trigraphs, such as \e' for é, for Latin, Greek and IPA letters, and punctuation."""

import re

# Each is the two characters after the backslash, and then what they stand for.
_LISTED = """
bs\\ !d¡ Lp£ a_ª <<« dg° o_º >>» ?d¿ A`À A'Á A^Â A~Ã A"Ä AoÅ AeÆ C,Ç E`È E'É E^Ê E"Ë I`Ì I'Í I^Î I"Ï N~Ñ
O`Ò O'Ó O^Ô O~Õ O"Ö O/Ø U`Ù U'Ú U^Û U"Ü Y'Ý ThÞ ssß a`à a'á a^â a~ã a"ä aoå aeæ c,ç e`è e'é e^ê e"ë i`ì
i'í i^î i"ï dhð n~ñ o`ò o'ó o^ô o~õ o"ö o/ø u`ù u'ú u^û u"ü y'ý thþ y"ÿ A;Ą a;ą C'Ć c'ć C<Č c<č D<Ď d<ď
D-Đ d-đ E;Ę e;ę E<Ě e<ě h-ħ L/Ł l/ł N'Ń n'ń N<Ň n<ň ngŋ O:Ő o:ő oeœ R<Ř r<ř S'Ś s'ś S<Š s<š T<Ť t<ť UoŮ
uoů U:Ű u:ű Y"Ÿ Z'Ź z'ź Z!Ż z!ż Z<Ž z<ž fdƒ |1ǀ |2ǁ |-ǂ G<Ǧ g<ǧ atɐ asɑ abɒ ayɒ b^ɓ ctɔ ccɕ d.ɖ d^ɗ e-ɘ
swə srɚ efɛ erɜ kbɞ j-ɟ g^ɠ gsɡ gcɢ gfɣ rhɤ htɥ h^ɦ hjɧ i-ɨ icɪ l~ɫ l-ɬ l.ɭ lzɮ mtɯ mlɰ mjɱ njɲ n.ɳ ncɴ
o-ɵ Oeɶ ffɸ rtɹ rlɺ r.ɻ f.ɽ fhɾ idɿ rcʀ riʁ s.ʂ shʃ j^ʄ irʅ t.ʈ u-ʉ hsʊ vsʋ vtʌ wtʍ ytʎ ycʏ z.ʐ zcʑ zhʒ
?gʔ 9eʕ O.ʘ bcʙ G^ʛ hcʜ jcʝ lcʟ ?-ʡ 9-ʢ tsʦ tSʧ ^hʰ ^Hʱ ^jʲ ^wʷ ^yʸ apʼ ^?ˀ ^9ˁ '1ˈ '2ˌ :fː .fˑ ^gˠ ^lˡ
^sˢ ^xˣ `^\u0300 '^\u0301 ^^\u0302 ~^\u0303 -^\u0304 N^\u0306 :^\u0308 0^\u030a v^\u030c T(\u0318
T)\u0319 cn\u031a cv\u031c T^\u031d Tv\u031e +v\u031f -v\u0320 :v\u0324 0v\u0325 |v\u0329 Nv\u032a
nv\u032f ~v\u0330 ~<\u0334 3v\u0339 Uv\u033a Dv\u033b li\u0361 AlΑ BeΒ GaΓ DeΔ EpΕ ZeΖ EtΗ TeΘ IoΙ KaΚ
LaΛ MuΜ NuΝ XiΞ OnΟ PiΠ RoΡ SiΣ TaΤ UpΥ FiΦ CiΧ PsΨ OmΩ alα beβ bfβ gaγ deδ epε zeζ etη teθ tfθ ioι kaκ
laλ muμ nuν xiξ onο piπ roρ s2ς siσ taτ upυ fiφ cfχ ciχ psψ omω t2ϑ f2ϕ o2ϖ ^mᵐ ^Nᵑ ^Mᵚ ^fᶠ ^Yᶣ ^Gᶭ --–
"l“ "r” ^nⁿ eu€ ..⋯ FIﬁ FLﬂ
"""  # noqa: RUF001
_CHARACTERS = {entry[:2]: entry[2] for entry in _LISTED.split()}
_TRIGRAPH = re.compile(r"\\([^\\]{2})")


def expand_trigraphs(text: str) -> str:
    return _TRIGRAPH.sub(lambda match: _CHARACTERS.get(match[1], match[0]), text)


def escape_trigraphs(text: str) -> str:
    """Spell a backslash that would start a trigraph as one, so that the text reads back as it is."""
    return _TRIGRAPH.sub(lambda match: f"\\bs{match[1]}" if match[1] in _CHARACTERS else match[0], text)
