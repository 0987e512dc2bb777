"""A formula as an author would write it.

For a Taylor method the model is expanded once, with each sum and each function's value kept as one factor.
Every coefficient is then a short polynomial in such factors, and whatever an author would name is a product
of them: the result, a stage, the argument E/RT, the share a/(a + b), or cot θ. To use a name is to multiply
by a product that equals one, such as β·D/d. The rest is choosing, by the ink that each choice takes.

| File | Job |
|---|---|
| `form` | what every form offers, and the options |
| `values` | the ring of such factors |
| `identities` | the equal ways to write a coefficient |
| `elimination`, `spelling` | the one way that all coefficients share, and whether each takes it |
| `span` | a product as powers of given products |
| `words` | products of factors, their ink, and their SymPy |
| `vocabulary` | a coefficient in given names |
| `groups` | what is worth a name |
| `coefficients` | the coefficient of each power of the uncertainties |
| `polishing` | the brackets of the form that has won: factored, collected and joined |
| `collect` | shared factors, taken out of a sum |
| `expanded_model`, `naming` | one quantity's series with what may be divided by, and its names |
| `search`, `selection` | the choice of relative or absolute form, and of groups |
| `series` | the form that results |
| `like_terms` | Σ |
| `stages` | the user's stages, and what is never relative |
| `chain`, `written_out` | the formula stage by stage, and in the inputs alone |
| `closed`, `corners` | closed forms, and those over rectangles as antiderivatives |
| `choice` | which of them is printed |

The search counts its steps and never the time, so a model always gets the same formula.
"""
