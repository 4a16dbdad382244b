package charset

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
)

func TestWordsOfOtherEncodingsAreImplausible(t *testing.T) {
	for e, words := range map[encoding.Encoding]string{
		charmap.Macintosh:     "Renée José Köln Müller école Muñoz López García Bogotá Émile Straße Søren São",
		charmap.CodePage850:   "Renée café Köln Jäger Muñoz",
		charmap.Windows1250:   "Łódź Wałęsa Dąbrowski",
		charmap.ISO8859_7:     "Λάρισα Βόλος",
		charmap.Windows1251:   "Москва Да",
		charmap.KOI8R:         "Москва",
		charmap.Windows1255:   "שלום",
		japanese.ShiftJIS:     "東京 山田 さくら カタカナ",
		korean.EUCKR:          "서울",
		simplifiedchinese.GBK: "北京",
	} {
		for word := range strings.FieldsSeq(words) {
			saved, err := e.NewEncoder().Bytes([]byte("name\n" + word + "\n"))
			if err != nil {
				t.Fatal(err)
			}
			misread, _ := charmap.Windows1252.NewDecoder().Bytes(saved)
			if got := FirstImplausible(misread); got < len("name\n") {
				t.Errorf("%s in %v reads as %q, and got %d", word, e, misread, got)
			}
		}
	}
}

func TestWesternWordsArePlausible(t *testing.T) {
	const words = `Orléans Köln Größe ÉCOLE Conceição Hämeenlinna pääsy þýðing Ærø à é cœur Škoda Miloš Žižek O’Brien l’été
		aujourd’hui jusqu’à don’t “Zoé’s” „schön“ «été» ¿Qué? ¡Sí! 5€ £5 20°C m² m³ nº 1ª µm ½ §5 ©Acme Acme™ Paris–Lyon north–south wait… col·legi`
	for word := range strings.FieldsSeq(words) {
		if FirstImplausible([]byte(word)) >= 0 {
			t.Errorf("%s is doubted", word)
		}
	}
	if FirstImplausible([]byte(words+" RenŽe")) >= 0 {
		t.Error("one odd word among many is doubted")
	}
}
