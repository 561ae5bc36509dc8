import js from "@eslint/js";
import globals from "globals";

const markup = ["innerHTML", "outerHTML", "insertAdjacentHTML"];

export default [
    { ignores: ["page/engine", "target"] },
    js.configs.recommended,
    {
        languageOptions: { globals: globals.browser },
        rules: {
            eqeqeq: "error",
            "no-restricted-properties": ["error", ...markup.map((property) => ({ property, message: "Output is text." }))],
        },
    },
    { files: ["*.js"], languageOptions: { globals: globals.node } },
];
