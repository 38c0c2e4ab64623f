"""The chemical family of a molecule, read from its SMILES, as far as the vapor depends on it."""

import re

Bonds = list[tuple[str, int]]  # of one atom: the symbol of each bond, and the atom at its other end
HALOGENS = {"F", "Cl", "Br", "I"}


def family(smiles: str) -> str:
    """One of: water, methanol, hydrogen fluoride, acid (carboxylic), alkanol, polar (ketones,
    aldehydes, esters, ethers and nitriles), halide (and mercaptans and sulfides), or other.
    """
    if special := {"O": "water", "CO": "methanol", "F": "hydrogen fluoride"}.get(smiles):
        return special
    atoms, bonds = _graph(smiles)
    others = set(atoms) - {"C"}

    def partners(atom: int, bond: str) -> set[str]:
        return {atoms[j] for symbol, j in bonds[atom] if symbol == bond}

    ends = [bonds[i][0] for i, atom in enumerate(atoms) if atom == "O" and len(bonds[i]) == 1]
    carbinols = [j for symbol, j in ends if symbol == "-" and atoms[j] == "C"]
    if any("O" in partners(carbon, "=") for carbon in carbinols):
        return "acid"
    if "C" not in atoms or smiles in ("C(=O)=O", "C(=S)=S"):
        return "other"
    if carbinols:
        single = atoms.count("O") == 1 and not partners(carbinols[0], "=")
        return "alkanol" if single and others == {"O"} else "other"
    nitrile = all("C" in partners(i, "#") for i, atom in enumerate(atoms) if atom == "N")
    if others and others <= {"O", "N"} and nitrile:
        return "polar"
    return "halide" if others and others <= HALOGENS | {"S"} else "other"


def _graph(smiles: str) -> tuple[list[str], list[Bonds]]:
    atoms: list[str] = []
    bonds: list[Bonds] = []
    branches: list[int] = []
    rings: dict[str, int] = {}
    last, bond = -1, "-"

    def join(i: int, j: int) -> None:
        bonds[i].append((bond, j))
        bonds[j].append((bond, i))

    for token in re.findall(r"\[.*?\]|Cl|Br|%\d\d|[A-Za-z\d=#().]", smiles):
        if token in "=#":
            bond = token
            continue
        if token == "(":
            branches.append(last)
        elif token == ")":
            last = branches.pop()
        elif token == ".":
            last = -1
        elif token in rings:
            join(last, rings.pop(token))
        elif token[-1].isdigit():
            rings[token] = last
        else:
            atoms.append("C" if token.startswith("[C@") else token)
            bonds.append([])
            if last >= 0:
                join(last, len(atoms) - 1)
            last = len(atoms) - 1
        bond = "-"
    return atoms, bonds
