// Written by scripts/bake-colours.js. Magma and plasma are by Nathaniel Smith and Stéfan van der Walt (CC0), cividis by
// Jamie Nuñez, Christopher Anderton and Ryan Renslow, and blue-red is Cynthia Brewer's RdBu (colorbrewer2.org), reversed.

/** Evenly spaced colours, in hexadecimal. */
export const COLOUR_STOPS = {
  magma: [
    "0000040303120a0822130d341d114729115a36106b440f7651127c5d177f6a1c81762181832681902a819c2e7faa337d",
    "b73779c43c75d0416fdc4869e75263ef5d5ef56b5cf9795dfc8961fd9869fea772feb67cfec488fed395fde2a3fcf0b2",
    "fcfdbf",
  ],
  plasma: [
    "0d08872206903105973f049c4c02a15901a56600a77201a87e03a88a09a59511a1a01a9caa2395b32c8ebc3587c43e7f",
    "cc4778d35171da5a6ae06363e66c5ceb7655f0804ef58b47f89540fba139fdac33feb82cfdc527fcd225f8df25f4ed27",
    "f0f921",
  ],
  cividis: [
    "00205100265d012b6508316911366c1c3c6e26426e31476e3c4d6e47536d51586e5a5e6e62646f6a6a70727071797673",
    "7f7c758682768c8877938e789a9478a19b78a9a177b2a874bbaf71c5b66dcebd68d8c462e2cb5cebd355f3da4ffae249",
    "fdea45",
  ],
  "blue-red": [
    "0530610e417817518e2061a02a71ae367fb8448ec1569dc86bacd082bad898c7dfadd2e5bfdcebd0e4efdeebf2e9eff2",
    "f2efeef7ece5fae4d8fbd9c7faccb4f7bca0f3aa8cec977ae48268db6d59d1574bc6413fb82d35a81d2d9411277e0823",
    "67001f",
  ],
};
